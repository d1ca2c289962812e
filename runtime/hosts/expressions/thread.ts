import { parentPort } from 'node:worker_threads';
import type { Computation } from '../../driver/interpreter.ts';
import { compute } from '../../languages/computations.ts';

// A bug goes uncaught: that ends the thread, and tells the pool why.
parentPort!.on('message', (computation: Computation) => {
  void compute(computation).then((result) => parentPort!.postMessage(result));
});
