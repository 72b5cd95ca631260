# With no database named here or in DATABASE_URL, the application runs on the embedded Postgres, in .holdfast/.
runtimeConfig:
  entrypoints: [dist/operations.js]
  # Set HOST to 0.0.0.0 to serve other machines too.
  host: ${HOST:-127.0.0.1}
