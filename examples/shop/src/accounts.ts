import { createHash, timingSafeEqual } from 'node:crypto';
import {
  DBOSInitializer,
  DBOSNotAuthorizedError,
  type DBOSHttpAuthReturn,
  type InitContext,
  type MiddlewareContext,
} from 'holdfast';

interface Account {
  name: string;
  role: 'customer' | 'admin';
  token: string;
}

/** How `authenticate` appears in the OpenAPI document. */
export const bearerToken = { type: 'http', scheme: 'bearer' } as const;

/** Knows callers by the tokens in the configuration. A real shop would verify a session or a JWT here. */
export function authenticate(ctx: MiddlewareContext): DBOSHttpAuthReturn | undefined {
  const header = ctx.koaContext.get('Authorization');
  if (header === '' && ctx.requiredRole.length === 0) return undefined; // A guest.

  const token = /^Bearer (.+)$/i.exec(header)?.[1] ?? '';
  const account = ctx.getConfig<Account[]>('accounts', []).find((each) => isSameSecret(each.token, token));
  if (!account) throw new DBOSNotAuthorizedError('Send a valid token as "Authorization: Bearer <token>".', 401);
  return { authenticatedUser: account.name, authenticatedRoles: [account.role] };
}

/** Compares in a time that does not tell how much of a guess was right. */
export function isSameSecret(secret: string, guess: string): boolean {
  const hash = (text: string) => createHash('sha256').update(text).digest();
  return timingSafeEqual(hash(secret), hash(guess));
}

export class Accounts {
  @DBOSInitializer()
  static async refuseDevelopmentSecrets(ctx: InitContext): Promise<void> {
    const tokens = ctx.getConfig<Account[]>('accounts', []).map(({ token }) => token);
    const secrets = [...tokens, ctx.getConfig('payments.webhookSecret', '')];
    if (process.env.NODE_ENV === 'production' && secrets.some((secret) => secret.startsWith('dev-'))) {
      throw new Error('In production, set CUSTOMER_TOKEN, ADMIN_TOKEN and WEBHOOK_SECRET.');
    }
  }
}
