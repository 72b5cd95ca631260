/** @param {import('knex').Knex} knex */
exports.up = async (knex) => {
  await knex.schema.createTable('products', (table) => {
    table.text('sku').primary();
    table.text('name').notNullable();
    table.integer('priceCents').notNullable();
    table.integer('stock').notNullable();
    table.check('stock >= 0');
  });
  await knex.schema.createTable('orders', (table) => {
    table.uuid('id').primary().defaultTo(knex.raw('gen_random_uuid()'));
    table.text('customer');
    table.text('sku').notNullable().references('products.sku');
    table.integer('quantity').notNullable();
    table.integer('totalCents').notNullable();
    table.enum('status', ['reserved', 'paid', 'cancelled']).notNullable().defaultTo('reserved');
    table.text('paymentID');
    table.timestamp('createdAt').notNullable().defaultTo(knex.fn.now());
    table.index(['customer', 'createdAt']);
    table.index(['createdAt']);
  });
};

/** @param {import('knex').Knex} knex */
exports.down = async (knex) => {
  await knex.schema.dropTable('orders');
  await knex.schema.dropTable('products');
};
