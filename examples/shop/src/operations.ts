// The entry point: `holdfast start` loads this module, and the decorators of these classes do the rest.
export { Accounts } from './accounts';
export { Checkout } from './checkout';
export { Orders } from './orders';
export { PayLater } from './pay-later';
export { Payments } from './payments';
export { Products } from './products';
