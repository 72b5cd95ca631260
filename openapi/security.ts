import type { oas31 } from 'openapi3-ts';
import type { Endpoint } from './endpoint';
import { componentName, freeName } from './names';

/** The security schemes of one document. */
export class SecuritySchemes {
  private readonly schemes = new Map<string, oas31.SecuritySchemeObject>();
  private readonly namesByIdentity = new Map<string, string>();

  /** The alternatives by which a caller of the endpoint is authenticated. */
  requirementsOf({ className, securitySchemes }: Endpoint): oas31.SecurityRequirementObject[] | undefined {
    if (securitySchemes.length === 0) return undefined;
    return securitySchemes.map((scheme) => ({ [this.nameOf(className, scheme)]: [] }));
  }

  /** The schemes that some endpoint requires, by name. */
  used(): Record<string, oas31.SecuritySchemeObject> | undefined {
    return this.schemes.size > 0 ? Object.fromEntries(this.schemes) : undefined;
  }

  private nameOf(className: string, scheme: oas31.SecuritySchemeObject): string {
    const identity = JSON.stringify([className, scheme]);
    const name = this.namesByIdentity.get(identity) ?? freeName(componentName(`${className}Auth`), this.schemes);
    this.namesByIdentity.set(identity, name);
    this.schemes.set(name, scheme);
    return name;
  }
}
