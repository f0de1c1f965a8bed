import type {
  CompleteMultipartUploadCommandInput,
  PutObjectCommandInput,
} from '@aws-sdk/client-s3';
import type { Endpoints } from '@octokit/types';
import { marked, type MarkedOptions } from 'marked';
import { format, type Options } from 'prettier';
import type { CompilerOptions } from 'typescript';
import { z } from 'zod';

export class Texts {
  format(code: string, options: Options): Promise<string> {
    return format(code, options);
  }

  async render(markdown: string, options: MarkedOptions): Promise<string> {
    return marked.parse(markdown, options);
  }

  check(value: unknown): z.core.$ZodIssue[] {
    return z.object({ tags: z.array(z.string()) }).safeParse(value).error?.issues ?? [];
  }

  strict(options: CompilerOptions): CompilerOptions {
    return { ...options, strict: true };
  }

  keys(put: PutObjectCommandInput, complete?: CompleteMultipartUploadCommandInput): string {
    return `${put.Key} ${complete?.Key}`;
  }

  titles(pulls: Endpoints['GET /repos/{owner}/{repo}/pulls']['response']['data']): string[] {
    return pulls.map(({ title }) => title);
  }
}
