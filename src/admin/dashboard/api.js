const TOKEN = 'holdfast.token';
const PATIENCE_MS = 30_000;

/** Keeps the token until the tab is closed. */
export function rememberToken(token) {
  sessionStorage.setItem(TOKEN, token);
}

/** Whether a token has been given in this tab. */
export function hasToken() {
  return sessionStorage.getItem(TOKEN) !== null;
}

/** A path with those of the parameters that have a value. */
export function withQuery(path, parameters = {}) {
  const pairs = Object.entries(parameters).flatMap(([key, values]) => [values].flat().map((value) => [key, value]));
  const query = new URLSearchParams(pairs.filter(([, value]) => (value ?? '') !== '')).toString();
  return query ? `${path}?${query}` : path;
}

/** Calls the API: a GET, or with a body a POST. A failure has the answer's `status`, if there was one. */
export async function call(path, body) {
  const response = await fetch(`api/${path}`, {
    method: body ? 'POST' : 'GET',
    headers: {
      ...(body && { 'Content-Type': 'application/json' }),
      ...(hasToken() && { Authorization: `Bearer ${sessionStorage.getItem(TOKEN)}` }),
    },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(PATIENCE_MS),
  }).catch(() => {
    throw new Error('The application does not answer. It may be stopped or restarting.');
  });
  if (response.ok) return response.json();
  const { message = `The answer was ${response.status}.` } = await response.json().catch(() => ({}));
  throw Object.assign(new Error(message), { status: response.status });
}
