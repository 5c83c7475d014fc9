"""What the people of a shift see and touch. They know nothing else of the planner."""

from pathlib import Path

CLOCK = Path(__file__).with_name("clock.js")

_LOOK = """async (ms) => {
    await advance(ms);
    const text = (selector) => document.querySelector(selector)?.innerText ?? "";
    return {
        kind: document.querySelector("#feedback")?.className,
        feedback: text("#feedback"), banners: text("#banners"), card: text(".card"),
        notice: text("main .rejected"),
        shelf: text(".from strong"), take: text(".take b"), tote: text(".into strong"),
    };
}"""
# The pages' own tests use the mouse. Here it would take most of the time.
_TAP = """([within, name]) => {
    const isIt = (each) => each.innerText === name && each.checkVisibility() && !each.disabled;
    const button = [...document.querySelectorAll(`${within} button`)].find(isIt);
    if (!button) throw new Error(`No button ${name} in: ${document.body.innerText}`);
    button.click();
}"""


class Screen:
    def __init__(self, page):
        self.page = page
        self.offline_until = None

    async def look(self, seconds=0):
        """Let time pass on the page, and read it into `kind`, `feedback`, `card` and so on."""
        vars(self).update(await self.page.evaluate(_LOOK, seconds * 1000))

    async def scan(self, code):
        await self.page.keyboard.insert_text(code)
        await self.page.keyboard.press("Enter")
        await self.look()

    async def tap(self, *names, within="body"):
        """Stops at a tap that the page refuses as too hasty."""
        for name in names:
            await self.page.evaluate(_TAP, [within, name])
            await self.look()
            if "just changed" in self.feedback:
                return

    async def texts(self, selector):
        return await self.page.locator(selector).all_inner_texts()
