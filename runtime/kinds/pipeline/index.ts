import type { Child } from '../../app/child.js';
import type { Declaration, Definition } from '../../app/definition.js';
import { shutDown, type StopOptions } from '../../app/shutdown.js';
import { LocalSender } from '../../clients/local-sender.js';
import { createView, Methods, SENDER } from '../../clients/view.js';
import { pipelineFields } from '../../options/schema.js';
import { Pipeline } from './pipeline.js';
import type { PipelineClient, PipelineStats, RunResult, StageName } from './types.js';

export interface PipelineDeclaration extends Declaration {
  /** `through`, and then `into`. */
  readonly stages: readonly StageName[];
}

class PipelineView extends Methods<LocalSender> implements PipelineClient {
  async $run(): Promise<RunResult> {
    return pipelineOf(this).run();
  }

  $pause(): void {
    pipelineOf(this).pause();
  }

  $resume(): void {
    pipelineOf(this).resume();
  }

  $stats(): PipelineStats {
    return pipelineOf(this).stats();
  }

  $stop(options?: StopOptions): Promise<void> {
    return shutDown([this[SENDER].child], options);
  }

  $restart(): Promise<void> {
    return this[SENDER].child.restart();
  }
}

function pipelineOf(view: PipelineView): Pipeline {
  return (view[SENDER].child as Child<Pipeline>).service;
}

export function definePipeline<Client>(
  declaration: PipelineDeclaration,
): Definition<Client, Pipeline> {
  return {
    ...declaration,
    kind: 'pipeline',
    fields: pipelineFields(),
    createService: (child) => new Pipeline(child, declaration.stages),
    createClient: (child) => createView(PipelineView, [], new LocalSender(child)) as Client,
  };
}
