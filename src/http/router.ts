import Router from '@koa/router';
import { DBOSResponseError } from '../errors';
import type { Route } from './route-table';

type Layer = Router['stack'][number];

/** Finds the one route that serves a request. `T` is what was prepared for that route. */
export class RouteFinder<T> {
  private readonly router = new Router();
  private readonly byLayer = new Map<Layer, T>();
  /** Paths without placeholders, by verb, which are found without trying any pattern. */
  private readonly literals = new Map<string, Map<string, Layer>>();

  constructor(routes: readonly Route[], prepare: (route: Route) => T) {
    const entries = routes.flatMap((route) => {
      const prepared = prepare(route);
      return route.forms.map((form) => ({ verb: route.verb, form, prepared }));
    });
    entries.sort(({ form: a }, { form: b }) => a.rank.localeCompare(b.rank) || b.shape.length - a.shape.length);
    for (const { verb, form, prepared } of entries) {
      const layer = this.router.register(form.pattern, [verb], []) as Layer;
      this.byLayer.set(layer, prepared);
      if (form.placeholders.length > 0) continue;
      this.literals.set(verb, (this.literals.get(verb) ?? new Map<string, Layer>()).set(form.template, layer));
    }
  }

  /** The most specific route for a verb and path. */
  find(verb: string, path: string): Match<T> | undefined {
    const layer =
      this.literals.get(verb)?.get(path) ??
      this.router.stack.find((candidate) => candidate.methods.includes(verb) && candidate.match(path));
    return layer && new Match(this.byLayer.get(layer) as T, layer, path);
  }

  /** The verbs that some route serves at a path. */
  verbsAt(path: string): string[] {
    return [...new Set(this.router.match(path, '').path.flatMap((layer) => layer.methods))].sort();
  }
}

/** A route together with the path that matched it. */
export class Match<T> {
  constructor(
    readonly endpoint: T,
    private readonly layer: Layer,
    private readonly path: string,
  ) {}

  /** The decoded values of the placeholders. The router's own would pass a broken escape on as text. */
  params(): Record<string, string> {
    const params: Record<string, string> = {};
    if (this.layer.paramNames.length === 0) return params;
    const captures = this.layer.captures(this.path);
    try {
      this.layer.paramNames.forEach(({ name }, index) => (params[name] = decodeURIComponent(captures[index] ?? '')));
    } catch {
      throw new DBOSResponseError('The path is not percent-encoded UTF-8. Write a percent sign as %25.', 400);
    }
    return params;
  }
}
