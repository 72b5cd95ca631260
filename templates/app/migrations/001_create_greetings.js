/** @param {import('knex').Knex} knex */
exports.up = (knex) =>
  knex.schema.createTable('greetings', (table) => {
    table.text('name').primary();
    table.integer('count').notNullable();
  });

/** @param {import('knex').Knex} knex */
exports.down = (knex) => knex.schema.dropTable('greetings');
