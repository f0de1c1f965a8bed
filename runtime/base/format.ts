/** The version of the agreement between generated code and the runtime. */
export const GENERATED_FORMAT = 1;
