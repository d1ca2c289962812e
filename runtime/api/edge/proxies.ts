import { BlockList, isIP } from 'node:net';
import { PackrunError } from '../../base/errors.ts';

const familyOf = (address: string) => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

/** The proxies whose word counts on where a request has come from. */
export class TrustedProxies {
  private readonly list = new BlockList();

  /** Addresses and networks, with commas between. */
  constructor(text: string) {
    for (const entry of text.split(/\s*,\s*/)) {
      const [, address = '', bits] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(entry) ?? [];
      const most = isIP(address) === 6 ? 128 : 32;
      if (!isIP(address) || Number(bits) > most) {
        const remedy = 'List addresses or networks, as in 10.0.0.5,172.16.0.0/12.';
        throw new PackrunError('invalid', `--trust-proxy has "${entry}", which is neither. ${remedy}`);
      }
      this.list.addSubnet(address, Number(bits ?? most), familyOf(address));
    }
  }

  /** Each proxy adds its caller to the end of `X-Forwarded-For`. What a stranger has added may be made up. */
  callerOf(peer: string, forwardedFor = ''): string {
    const chain = forwardedFor.split(',').map((it) => it.trim().replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3'));
    let caller = peer;
    while (this.list.check(caller, familyOf(caller)) && isIP(chain.at(-1) ?? '')) caller = chain.pop()!;
    return caller;
  }
}
