export { OpenApiSecurityScheme, type SecurityScheme } from '../../decorators/openapi';
