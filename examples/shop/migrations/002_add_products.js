const products = [
  { sku: 'book', name: 'A field guide to kelp', priceCents: 1999, stock: 1000 },
  { sku: 'lamp', name: 'Brass ship lamp', priceCents: 4900, stock: 10 },
  { sku: 'boat', name: 'Rowing boat', priceCents: 250000, stock: 3 },
];
const skus = products.map(({ sku }) => sku);

/** @param {import('knex').Knex} knex */
exports.up = (knex) => knex('products').insert(products);

/** @param {import('knex').Knex} knex */
exports.down = (knex) => knex('products').whereIn('sku', skus).delete();
