interface Waiting<Request, Answer> {
  request: Request;
  resolve(answer: Answer): void;
  reject(error: unknown): void;
}

export interface BatcherOptions<Request, Answer> {
  /** Gives the answers in the order of the requests. */
  send(requests: Request[]): Promise<Answer[]>;
  sizeOf?(request: Request): number;
}

/** While the database works on one batch, this process can work on the answers to another. */
const BATCHES_AT_ONCE = 2;
const MOST_REQUESTS = 250;
const MOST_SIZE = 2_000_000;

/** Lets the requests of one turn of the event loop share a round trip and a commit. */
export class Batcher<Request, Answer> {
  private readonly waiting: Waiting<Request, Answer>[] = [];
  private underWay = 0;
  private isScheduled = false;

  constructor(private readonly options: BatcherOptions<Request, Answer>) {}

  add(request: Request): Promise<Answer> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ request, resolve, reject });
      this.schedule();
    });
  }

  private schedule(): void {
    if (this.isScheduled || this.underWay === BATCHES_AT_ONCE || this.waiting.length === 0) return;
    this.isScheduled = true;
    setImmediate(() => {
      this.isScheduled = false;
      while (this.underWay < BATCHES_AT_ONCE && this.waiting.length > 0) void this.send(this.next());
    });
  }

  private next(): Waiting<Request, Answer>[] {
    const most = Math.min(this.waiting.length, MOST_REQUESTS);
    let count = 0;
    for (let size = 0; count < most && size < MOST_SIZE; count++)
      size += this.options.sizeOf?.(this.waiting[count]!.request) ?? 0;
    return this.waiting.splice(0, count);
  }

  private async send(batch: Waiting<Request, Answer>[]): Promise<void> {
    this.underWay++;
    try {
      const answers = await this.options.send(batch.map(({ request }) => request));
      batch.forEach((each, index) => each.resolve(answers[index]!));
    } catch (error) {
      // Those in line would each wait for a timeout of their own.
      for (const each of [...batch, ...this.waiting.splice(0)]) each.reject(error);
    }
    this.underWay--;
    this.schedule();
  }
}
