import type { CheckedConfig } from './schema';

/** A warning for each setting that has no effect although its author would expect one. */
export function warnOfIgnored(config: CheckedConfig): string[] {
  const { database, runtimeConfig, telemetry, systemDatabaseSchemaName = 'holdfast' } = config;
  const inOwnSchema = "Holdfast keeps its tables in the schema holdfast of the application's database";
  const ignored: [key: string, isSet: unknown, reason: string][] = [
    ['database.sys_db_name', database?.sys_db_name, inOwnSchema],
    ['systemDatabaseSchemaName', systemDatabaseSchemaName !== 'holdfast', inOwnSchema],
    ['systemDatabasePool', config.systemDatabasePool, 'Holdfast opens its own connections. Set databaseUrl'],
    ['database.hostname', database?.hostname && config.databaseUrl, 'databaseUrl comes first'],
    ['runtimeConfig.start', runtimeConfig?.start?.length, 'holdfast start loads runtimeConfig.entrypoints'],
    ['runtimeConfig.setup', runtimeConfig?.setup?.length, 'run these commands in your own build or deployment'],
    [
      'telemetry.OTLPExporter',
      Object.keys(telemetry?.OTLPExporter ?? {}).length,
      'register an OpenTelemetry SDK to export traces, and collect logs from standard output',
    ],
  ];
  return ignored.filter(([, isSet]) => isSet).map(([key, , reason]) => `The setting ${key} is ignored: ${reason}.`);
}
