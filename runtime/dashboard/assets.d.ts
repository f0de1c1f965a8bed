/** The build turns a file of the page into its text, so that it survives an app's bundler. */
declare module '*?text' {
  const text: string;
  export default text;
}
