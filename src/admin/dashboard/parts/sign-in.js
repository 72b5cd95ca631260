import { useContext } from 'preact/hooks';
import { hasToken, rememberToken } from '../api.js';
import { html } from '../html.js';
import { Updates } from '../live.js';

/** Asks for the admin token. `checkedRevision` is the latest one for which the API has refused. */
export function SignIn({ checkedRevision }) {
  const { refresh, revision } = useContext(Updates);
  function submit(event) {
    event.preventDefault();
    rememberToken(event.target.elements.token.value.trim());
    refresh();
  }
  return html`<form class="card sign-in" onSubmit=${submit}>
    <h1>Sign in</h1>
    <p class="muted">Enter the application's admin.token. It is kept until you close this tab.</p>
    <label>Token<input name="token" type="password" required pattern="\\s*[!-~]+\\s*" autofocus /></label>
    ${hasToken() && checkedRevision === revision && html`<p class="bad" role="alert">This token was not accepted.</p>`}
    <button class="primary">Sign in</button>
  </form>`;
}
