import { useContext, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { html } from '../html.js';
import { Updates } from '../live.js';
import { Notice } from './states.js';

/**
 * A form over the page. `onSubmit` gets its fields. The dialog then closes, unless that fails or returns true.
 * Without `action` there is nothing left to submit.
 */
export function Dialog({ title, action, danger, onSubmit, onClose, children }) {
  const { refresh } = useContext(Updates);
  const dialog = useRef();
  const [{ busy, error }, setProgress] = useState({});
  useLayoutEffect(() => dialog.current.showModal(), []);
  async function submit(event) {
    event.preventDefault();
    setProgress({ busy: true });
    try {
      if ((await onSubmit(Object.fromEntries(new FormData(event.target)))) !== true) dialog.current?.close();
      setProgress({});
    } catch (error) {
      setProgress({ error });
    }
    refresh();
  }
  return html`<dialog ref=${dialog} aria-labelledby="dialog-title" onClose=${onClose}>
    <form onSubmit=${submit}>
      <h2 id="dialog-title">${title}</h2>
      ${children} ${error && html`<${Notice} tone="bad">${error.message}<//>`}
      <div class="row end">
        <button type="button" onClick=${() => dialog.current.close()}>${busy ? 'Stop' : 'Close'}</button>
        ${action && html`<button class=${danger ? 'danger' : 'primary'} disabled=${busy}>${action}</button>`}
      </div>
    </form>
  </dialog>`;
}
