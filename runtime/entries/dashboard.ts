// The entry `poolgen/dashboard`.

export { serveDashboard, type Dashboard, type DashboardOptions } from '../dashboard/serve.js';
