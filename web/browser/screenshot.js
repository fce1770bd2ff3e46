// Takes the picture of the `--demo` model that the documentation shows.

import { fileURLToPath } from "node:url";
import { startService } from "./service.js";
import { drawProfile, newTab, settled, startBrowser } from "./visit.js";

const [service, browser] = await Promise.all([startService("--demo"), startBrowser()]);
try {
  const { page } = await newTab(browser, { width: 1360, height: 880 });
  await page.goto(`${service.url}#interval=50`);
  await settled(page);
  await drawProfile(page, [0.2, 0.62], [0.8, 0.34]);
  await page.getByLabel("3-D").check();
  await settled(page);
  for (const key of ["Shift+ArrowDown", "ArrowDown", "ArrowDown"]) await page.locator("#view").press(key);
  await page.locator("#view").blur();
  await settled(page);
  await page.screenshot({ path: fileURLToPath(new URL("../../docs/images/viewer.png", import.meta.url)) });
} finally {
  await Promise.all([service.stop(), browser.close()]);
}
