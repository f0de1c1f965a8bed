import sharp from 'sharp';
import type { Metadata, OutputInfo, ResizeOptions, SharpOptions, WebpOptions } from 'sharp';

export class Images {
  draw(options: SharpOptions): Promise<Buffer> {
    return sharp(options).png().toBuffer();
  }

  shrink(
    image: Buffer,
    size: ResizeOptions,
    webp?: WebpOptions,
  ): Promise<{ data: Buffer; info: OutputInfo }> {
    return sharp(image).resize(size).webp(webp).toBuffer({ resolveWithObject: true });
  }

  describe(image: Buffer): Promise<Metadata> {
    return sharp(image).metadata();
  }
}
