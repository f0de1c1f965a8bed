import * as esbuild from 'esbuild';
import { minify, type MinifyOptions, type MinifyOutput } from 'terser';

export class Scripts {
  strip(code: string, options: esbuild.TransformOptions): Promise<esbuild.TransformResult> {
    return esbuild.transform(code, options);
  }

  bundle(options: esbuild.BuildOptions): Promise<esbuild.BuildResult> {
    return esbuild.build(options);
  }

  minify(code: string, options?: MinifyOptions): Promise<MinifyOutput> {
    return minify(code, options);
  }

  onStop(): Promise<void> {
    return esbuild.stop();
  }
}
