/** What the server needs to know, with every default filled in. */
export interface HttpSettings {
  /** Whether routes without `@KoaCors` answer cross-origin requests. */
  cors: boolean;
  /** Whether browsers may send cookies along. Default: only with `allowedOrigins`. */
  credentials?: boolean;
  /** Default: any origin. */
  allowedOrigins?: readonly string[];
  /** The largest body, after decompression. */
  maxBodyBytes: number;
  /** How deep a body's objects and arrays may nest. */
  maxBodyDepth: number;
  /** Requests beyond this many in flight are answered with 503. */
  maxConcurrentRequests: number;
}
