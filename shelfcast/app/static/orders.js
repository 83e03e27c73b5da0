// The list of suppliers or sources. It marks those for which this tab holds typed quantities (see order.js).

import { enhance } from "./page.js";

enhance("[data-draft-of]", (tag) => (tag.hidden = !sessionStorage.getItem(`order ${tag.dataset.draftOf}`)));
