import { createTestingRuntime, OrmEntities, Transaction, type TransactionContext } from 'holdfast';
import { Entity, type EntityManager } from 'typeorm';
import { configFor, DrizzleModel, entries, Entry, TypeOrmModel } from '../fixtures/transactions/clients';
import { useDatabase } from '../support';

const db = useDatabase();

class Records {
  @Transaction()
  static async save(ctx: TransactionContext<EntityManager>, fail: boolean) {
    await Entry.create({ account: 'active', amount: 1 }).save();
    const count = await ctx.client.count(Entry);
    if (fail) throw new Error(`Saw ${count}.`);
    return count;
  }
}

test('TypeORM creates and drops the tables of entities, and Active Record joins the transaction', async () => {
  const tables = async () =>
    (await db.query(`select tablename from pg_tables where schemaname = 'public' order by 1`)).map(
      (row) => row.tablename,
    );
  await db.query('create table others ()');
  const runtime = await createTestingRuntime([Records, TypeOrmModel], configFor('typeorm', db.url));
  try {
    await runtime.createUserSchema();
    expect(await tables()).toEqual(['entries', 'others']);
    await expect(runtime.invoke(Records).save(true)).rejects.toThrow('Saw 1.');
    expect(await runtime.invoke(Records).save(false)).toBe(1);
    await runtime.dropUserSchema();
    expect(await tables()).toEqual(['others']);
  } finally {
    await runtime.destroy();
  }
});

@Entity()
class Keyless {}
@OrmEntities([Keyless])
class Invalid {}
@OrmEntities([undefined as never])
class Circular {}
@OrmEntities({ entries: { ...entries } })
class Clashing {}

test.each([
  ['typeorm', [Invalid], /@OrmEntities of Invalid.*Keyless/],
  ['typeorm', [Circular], /Circular: .*circular import/],
  ['drizzle', [TypeOrmModel], /TypeOrmModel: .*as an object/],
  ['drizzle', [DrizzleModel, Clashing], /Clashing: .*"entries"/],
] as const)('bad entities fail the launch with %s, and name their class (%#)', async (name, classes, message) => {
  await expect(createTestingRuntime(classes, configFor(name, db.url))).rejects.toThrow(message);
});
