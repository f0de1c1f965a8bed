import { Pool } from 'poolgen';

@Pool()
export class Broken {
  run(: void {}
}
