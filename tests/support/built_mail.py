"""Mails of random structure, built by Python's email package, with and without damage."""

import base64
import email.message
import email.policy
import mailbox
import random
import textwrap
from pathlib import Path

ENCODINGS = ["7bit", "8bit", "quoted-printable", "base64"]
LOOKALIKES = [
    "See https://example.org/track?id=99Kx8a7Qw2Lz9Pp&x=1 for the parcel.",
    "https://example.org/s/99LjIWTAZK1myiLfytx",
    "token=99Hq7Zr2Xw9Bv4Nc",
    "Write to 99Kx8a7Qw2Lz9Pp@example.org about scan_99Kx8a7Qw2Lz9Pp.pdf",
    "Song: 99Luftballons",
    "Price: 99EUR",
    "Speed: 99KiB/s",
    "From here on, 99 bottles.",
]


class Builder:
    """Each method gives a part, and the contents of the archives in it."""

    def __init__(self, seed, archives):
        self.random = random.Random(seed)
        self.archives = archives
        self.policy = self.random.choice([email.policy.SMTP, email.policy.default])

    def new(self):
        return email.message.EmailMessage(self.policy)

    def draw(self):
        return self.random.sample(self.archives, self.random.randint(1, 2))

    def lines(self, archive, damaged):
        text = base64.b64encode(archive).decode()
        if damaged:
            at = self.random.randrange(20, len(text) - 4)
            wrong = "y" if text[at] == "x" else "x"
            ends = ["", text[at + 1 :], wrong + text[at + 1 :]]
            text = text[:at] + self.random.choice(ends)
        return textwrap.wrap(text, self.random.choice([64, 76, 900]))

    def text(self, drawn, subtype="plain", damaged=False):
        quote = self.random.choice(["", "> ", "> > "])
        lines = ["Hello,", self.random.choice(LOOKALIKES)]
        victim = self.random.randrange(len(drawn))
        for number, (archive, _) in enumerate(drawn):
            body = self.lines(archive, damaged and number == victim)
            body[0] = self.random.choice(["", "Notes: "]) + body[0]
            lines += ["", *(quote + line for line in body), "", self.random.choice(LOOKALIKES)]
        if subtype == "html":
            form = self.random.choice(["<div>{}</div>", "{}<br>", '<p class="a">{}</p>\n'])
            lines = [form.format(s.replace("&", "&amp;").replace(">", "&gt;")) for s in lines]
        text = ("" if subtype == "html" else "\n").join(lines) + "\n"
        encoding = self.random.choice(ENCODINGS)
        charset = "ascii"
        if encoding != "7bit":
            text, charset = "Всем привет!\n" + text, self.random.choice(["utf-8", "koi8-r"])
        part = self.new()
        part.set_content(text, subtype, charset, cte=encoding)
        return part, b"".join(content for _, content in drawn)

    def attachment(self, damaged):
        archive, content = self.random.choice(self.archives)
        if self.random.random() < 0.5:
            text = "\n".join(self.lines(archive, damaged)) + "\n"
            archive = text.encode(self.random.choice(["ascii", "utf-16"]))
        elif damaged:
            archive = self.random.choice([archive[:-3], archive[1:], archive[:9] + archive[10:]])
        part = self.new()
        name = self.random.choice(["a.drz", "très " * 20 + ".drz"])
        part.set_content(archive, "application", "octet-stream", filename=name)
        return part, content

    def multipart(self, subtype, parts):
        whole = self.new()
        whole["Content-Type"] = f"multipart/{subtype}"
        whole.set_boundary(f"=_{self.random.getrandbits(64):x}=")
        for part in parts:
            whole.attach(part)
        return whole

    def alternatives(self, damaged):
        drawn = self.draw()
        sound = [] if damaged else self.random.choice([["plain"], ["html"], ["plain", "html"]])
        plain, content = self.text(drawn, "plain", "plain" not in sound)
        html, _ = self.text(drawn, "html", "html" not in sound)
        if self.random.random() < 0.3:
            image = self.new()
            image.set_content(self.random.randbytes(3000), "image", "png")
            html = self.multipart("related", [html, image])
        return self.multipart("alternative", [plain, html]), content

    def several(self, build, depth, damaged):
        count = self.random.randint(1, 3)
        victim = self.random.randrange(count)
        built = [build(depth, damaged and number == victim) for number in range(count)]
        return [part for part, _ in built], b"".join(content for _, content in built)

    def part(self, depth, damaged):
        kinds = ["text", "attachment", "alternatives"] + 2 * ["mixed", "forwarded"] * (depth > 0)
        kind = self.random.choice(kinds)
        if kind == "text":
            return self.text(self.draw(), self.random.choice(["plain", "html"]), damaged)
        if kind == "attachment":
            return self.attachment(damaged)
        if kind == "alternatives":
            return self.alternatives(damaged)
        if kind == "mixed":
            parts, content = self.several(self.part, depth - 1, damaged)
            return self.multipart("mixed", parts), content
        inner, content = self.mail(depth - 1, damaged)
        part = self.new()
        if self.random.random() < 0.5:
            part.set_content(inner)
        else:
            part.set_content(inner.as_bytes(), "application", "octet-stream", filename="m.eml")
        return part, content

    def mail(self, depth, damaged):
        mail, content = self.part(depth, damaged)
        mail["From"] = "ann@example.org"
        mail["Message-ID"] = "<99Kx8a7Qw2Lz9Pp@example.org>"
        mail["X-Spam-State"] = "99Kx" + base64.b64encode(self.random.randbytes(40)).decode()
        return mail, content

    def saved(self, damaged):
        if self.random.random() < 0.7:
            mail, content = self.mail(3, damaged)
            return mail.as_bytes(), content
        mails, content = self.several(self.mail, 2, damaged)
        Path("box").unlink(missing_ok=True)
        box = mailbox.mbox("box")
        for mail in mails:
            box.add(b"From ann Mon Jan  1 09:00:00 2024\n" + mail.as_bytes())
        box.close()
        return Path("box").read_bytes(), content
