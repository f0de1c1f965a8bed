import { ts } from 'ts-morph';
import type {
  ParameterModel,
  SignatureCheck,
  SignatureModel,
  TypeText,
} from '../../templates/model.js';
import { RUNTIME } from '../../templates/scope.js';
import { quote } from '../../templates/text.js';
import { isJavaScript } from '../project/paths.js';
import { docLines, type CallSignature, type Parameter } from '../workers/signature.js';
import { isOptional, type Method } from '../workers/worker-class.js';
import type { TypePrinter } from './printer.js';

/** Beyond this many characters, a type reads better as a reference to the method that has it. */
const LONGEST = 240;
const UNCHECKED: TypeText = [{ module: RUNTIME, name: 'Filled' }];
const { StringLike, NumberLike, BooleanLike, BigIntLike } = ts.TypeFlags;

/**
 * Writes the signatures of one client. A type that can be named there is printed. Any other is
 * taken from the class by indexed access, as in `Parameters<Images['resize']>[0]`.
 */
export class SignatureWriter {
  constructor(
    private readonly printer: TypePrinter,
    private readonly instance: TypeText,
    /** Whether types may still be wrong, because they depend on clients that do not exist yet. */
    private readonly draft: boolean,
  ) {}

  write(method: Method, call: CallSignature): SignatureModel {
    const overload = call.signature.declaration;
    const own = overload ? docLines(overload, call.contexts) : [];
    const doc = own.length > 0 ? own : docLines(method.node, call.contexts);
    const exact = this.printer.allOrNothing(() => this.withCopies(method, call));
    if (exact) return { doc, ...exact };
    const parameters = call.parameters.map((parameter) => {
      const type = this.printed(parameter.type, method, parameter.optional);
      return withType(parameter, type ?? this.parameterOf(method, call, parameter));
    });
    const result = this.printed(call.result, method) ?? this.resultOf(method, call);
    return { doc, typeParameters: [], parameters, result };
  }

  /** The method's own form of a signature that has been written for the client. */
  check(method: Method, call: CallSignature, written: SignatureModel): SignatureCheck | undefined {
    const isLoose = isJavaScript(method.node.getSourceFile().fileName);
    if (isLoose && call.parameters.some(defiesComparison)) return undefined;
    const own = call.signature.parameters.map(({ name, valueDeclaration }, position) => {
      const node = valueDeclaration && ts.isParameter(valueDeclaration) && valueDeclaration;
      const given = written.parameters[call.parameters.findIndex((p) => p.position === position)];
      const optional = Boolean(node && (node.questionToken ?? node.initializer));
      if (!given) return { name, type: UNCHECKED, optional, rest: false };
      const isGuessed = isLoose && node && !given.rest && !hasWrittenType(node);
      return isGuessed ? { ...given, type: UNCHECKED } : given;
    });
    const lastNeeded = own.findLastIndex(({ optional, rest }) => !optional && !rest);
    // A client may leave out what stands before the context. The method takes `undefined` for it.
    const parameters = own.map((each, position) =>
      each.optional && position < lastNeeded
        ? { ...each, optional: false, type: ['(', ...each.type, ') | undefined'] }
        : each,
    );
    return {
      name: method.name,
      now: this.overloadOf(method, call),
      built: {
        ...written,
        parameters,
        result: isLoose && isResultGuessed(call) ? UNCHECKED : written.result,
      },
      stream: call.stream,
      isLoose,
    };
  }

  printed(type: ts.Type, method: Method, optional = false): TypeText | undefined {
    // Type parameters that could not be kept must not be mentioned.
    if (this.draft || method.signatures.some((each) => each.typeParameters)) return undefined;
    const text = this.printer.type(
      type,
      { user: method.node.getSourceFile(), copy: false },
      optional,
    );
    const length = text?.reduce(
      (sum, part) => sum + (typeof part === 'string' ? part : part.name).length,
      0,
    );
    return length !== undefined && length <= LONGEST ? text : undefined;
  }

  copied(type: ts.Type, method: Method): TypeText {
    const options = { user: method.node.getSourceFile(), copy: true };
    return this.printer.allOrNothing(() => this.printer.type(type, options)) ?? ['unknown'];
  }

  parameterOf(method: Method, call: CallSignature, { position, rest }: Parameter): TypeText {
    const all = ['Parameters<', ...this.overloadOf(method, call), '>'];
    if (!rest) return [...all, `[${position}]`];
    if (position === 0) return all;
    return [...all, ` extends [${'unknown?, '.repeat(position)}...infer Rest] ? Rest : never`];
  }

  resultOf(method: Method, call: CallSignature): TypeText {
    const returned = ['ReturnType<', ...this.overloadOf(method, call), '>'];
    if (call.stream) return [...returned, ' extends AsyncIterable<infer Item> ? Item : never'];
    return ['Awaited<', ...returned, '>'];
  }

  /** Indexed access erases type parameters and is clumsy for overloads, so these use copies. */
  private withCopies(method: Method, call: CallSignature): Omit<SignatureModel, 'doc'> | undefined {
    if (method.signatures.length === 1 && !call.signature.typeParameters) return undefined;
    const options = { user: method.node.getSourceFile(), copy: true };
    const typeParameters = [];
    for (const type of call.signature.typeParameters ?? []) {
      const text = this.printer.typeParameter(type, options);
      if (!text) return undefined;
      typeParameters.push({ name: type.symbol.name, text });
    }
    // What cannot be copied either, such as an enum, loses its link to the type parameters.
    const print = (type: ts.Type, optional = false): TypeText | undefined =>
      this.printer.allOrNothing(() => this.printer.type(type, options, optional));
    const parameters = call.parameters.map((each) =>
      withType(each, print(each.type, each.optional) ?? this.parameterOf(method, call, each)),
    );
    return {
      typeParameters,
      parameters,
      result: print(call.result) ?? this.resultOf(method, call),
    };
  }

  private overloadOf(method: Method, { signature }: CallSignature): TypeText {
    const { name, signatures } = method;
    const declared = [...this.instance, `[${quote(name)}]`];
    const member = isOptional(method) ? ['NonNullable<', ...declared, '>'] : declared;
    if (signatures.length === 1) return member;
    // Overloads match a type's call signatures one for one.
    const patterns = signatures.map((each) =>
      each === signature ? '(...args: infer A): infer R' : '(...args: never): unknown',
    );
    return [...member, ` extends { ${patterns.join('; ')} } ? (...args: A) => R : never`];
  }
}

/** What JavaScript leaves unwritten, each compiler and each setting infers in its own way. */
function hasWrittenType(node: ts.ParameterDeclaration): boolean {
  return ts.getJSDocType(node) !== undefined;
}

/**
 * Only some compilers give a function that reads `arguments` a rest parameter. And in strict mode,
 * the parameters of one that destructures an untyped argument can come out as `never`.
 */
function defiesComparison({ node, rest }: Parameter): boolean {
  return node ? !ts.isIdentifier(node.name) && !hasWrittenType(node) : rest;
}

function isResultGuessed({ signature: { declaration }, result }: CallSignature): boolean {
  const isPrimitive = result.flags & (StringLike | NumberLike | BooleanLike | BigIntLike);
  return !isPrimitive && !(declaration && ts.getJSDocReturnType(declaration));
}

function withType({ name, optional, rest }: Parameter, type: TypeText): ParameterModel {
  return { name, type, optional, rest };
}
