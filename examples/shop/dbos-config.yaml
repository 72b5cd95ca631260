# With no database named here or in DATABASE_URL, the shop runs on the embedded Postgres, in .holdfast/.
name: shop

runtimeConfig:
  host: ${HOST:-127.0.0.1}

# The shop refuses to launch under NODE_ENV=production with a secret that starts with "dev-".
application:
  accounts:
    - { name: customer, role: customer, token: '${CUSTOMER_TOKEN:-dev-customer}' }
    - { name: admin, role: admin, token: '${ADMIN_TOKEN:-dev-admin}' }
  payments:
    url: ${PAYMENT_URL:-} # Without one, payments are simulated.
    webhookSecret: '${WEBHOOK_SECRET:-dev-webhook}'
    deadlineSeconds: ${PAYMENT_DEADLINE_SECONDS:-900}
