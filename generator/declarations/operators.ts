import { ts } from 'ts-morph';

const { SyntaxKind } = ts;

// The operands are typed as numbers for the compiler. The operators do what they do for any value.

const UNARY: Partial<Record<ts.SyntaxKind, (a: number) => unknown>> = {
  [SyntaxKind.PlusToken]: (a) => Number(a),
  [SyntaxKind.MinusToken]: (a) => -a,
  [SyntaxKind.ExclamationToken]: (a) => !a,
};

const BINARY: Partial<Record<ts.SyntaxKind, (a: number, b: number) => unknown>> = {
  [SyntaxKind.PlusToken]: (a, b) => a + b,
  [SyntaxKind.MinusToken]: (a, b) => a - b,
  [SyntaxKind.AsteriskToken]: (a, b) => a * b,
  [SyntaxKind.SlashToken]: (a, b) => a / b,
  [SyntaxKind.PercentToken]: (a, b) => a % b,
  [SyntaxKind.AsteriskAsteriskToken]: (a, b) => a ** b,
  [SyntaxKind.LessThanLessThanToken]: (a, b) => a << b,
  [SyntaxKind.LessThanToken]: (a, b) => a < b,
  [SyntaxKind.GreaterThanToken]: (a, b) => a > b,
  [SyntaxKind.EqualsEqualsEqualsToken]: (a, b) => a === b,
  [SyntaxKind.ExclamationEqualsEqualsToken]: (a, b) => a !== b,
  [SyntaxKind.AmpersandAmpersandToken]: (a, b) => a && b,
  [SyntaxKind.BarBarToken]: (a, b) => a || b,
  [SyntaxKind.QuestionQuestionToken]: (a, b) => a ?? b,
};

/** Each gives `undefined` for what cannot be worked out at build time. */
export function applyUnary(operator: ts.SyntaxKind, a: unknown): { value: unknown } | undefined {
  const apply = UNARY[operator];
  return apply && isPrimitive(a) ? { value: apply(a as number) } : undefined;
}

export function applyBinary(
  operator: ts.SyntaxKind,
  a: unknown,
  b: unknown,
): { value: unknown } | undefined {
  const apply = BINARY[operator];
  if (!apply || !isPrimitive(a) || !isPrimitive(b)) return undefined;
  try {
    return { value: apply(a as number, b as number) };
  } catch {
    // A bigint met a number, or was divided by zero.
    return undefined;
  }
}

function isPrimitive(value: unknown): boolean {
  return typeof value !== 'object' || value === null;
}
