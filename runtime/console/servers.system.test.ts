import { expect, onTestFinished, test } from 'vitest';
import { visit } from '../../test/console/visitor.ts';
import { lacksBrowser, startBrowser } from '../../test/harness/browser.ts';
import { Cluster } from '../../test/harness/cluster.ts';
import { POSTGRES, startPostgres } from '../../test/harness/postgres.ts';
import { lacksProgram } from '../../test/harness/support.ts';

test.skipIf(lacksBrowser() || lacksProgram(POSTGRES))(
  'an admin sees the servers, and one of them go away',
  async () => {
    const [postgres, browser] = await Promise.all([startPostgres(), startBrowser()]);
    const cluster = new Cluster(postgres.url, { PACKRUN_WORKERS: '7' });
    onTestFinished(() => Promise.all([browser.close(), cluster.killAll()]).then(postgres.stop));
    const [staying, dying] = await Promise.all([cluster.add(), cluster.add()]);
    const { page, open, faults } = await visit(browser, staying);
    const rowOf = ({ child }, status) => page.getByRole('row', { name: new RegExp(`PID ${child.pid} .*${status}`) });

    await open('servers');
    await rowOf(dying, 'Online').waitFor();
    await dying.stop('SIGKILL');
    await rowOf(dying, 'Offline').waitFor();
    expect(await rowOf(staying, 'Online').innerText()).toContain('0 / 7');
    expect(faults).toEqual([]);
  },
);
