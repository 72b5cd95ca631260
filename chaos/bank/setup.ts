import type { BankSetup } from './terms';

/** What this process was started with. */
export const setup = JSON.parse(process.env.BANK ?? '') as BankSetup;
