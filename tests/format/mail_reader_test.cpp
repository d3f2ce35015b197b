#include <gtest/gtest.h>

#include "support/archives_in_text.hpp"

namespace driftzip::test {
namespace {

std::string multipart(const std::string& subtype, const std::vector<std::string>& parts) {
  std::string mail = "Content-Type: Multipart/" + subtype + "; (a; b)\n Boundary=" + subtype + "\n";
  for (const std::string& part : parts) mail.append("\n--").append(subtype).append(" \n" + part);
  return mail + "\n--" + subtype + "--\n";
}

std::string encoded(const std::string& encoding, const std::string& body) {
  return "Content-Type: text/plain\nContent-Transfer-Encoding: " + encoding + "\n\n" + body;
}

std::string plain(const std::string& bytes) { return "\n" + base64(stored(bytes)); }

void expect_fault(const std::string& mail) {
  const std::optional<ErrorCode> error = read(mail, true).error;
  EXPECT_NE(error.value_or(ErrorCode::kNotAnArchive), ErrorCode::kNotAnArchive) << mail;
}

TEST(MailReader, AlternativesGiveEachArchiveOnce) {
  const std::string one = plain(noise(90));
  const std::string two = plain(noise(90, 2));
  const std::string mail = multipart("alternative", {one + one, one + one});
  std::string wide = "\xFF\xFE";
  for (const char character : mail) wide += {character, '\0'};
  expect_found(mail, noise(90) + noise(90));
  expect_found(replaced(mail, "\n", "\r"), noise(90) + noise(90));
  expect_found(wide, noise(90) + noise(90));
  expect_found(multipart("alternative", {"\nSee the HTML.", one}), noise(90));
  expect_found(multipart("alternative", {one, two + one}), noise(90) + noise(90, 2));
  expect_found(multipart("mixed", {one, one}), noise(90) + noise(90));
}

TEST(MailReader, ASoundAlternativeTakesOverInsideAFrame) {
  const std::string text =
      "\n" + base64(stored(noise(90), true, false) + stored(noise(90, 2), false, true));
  const std::string cut = text.substr(0, text.size() - 30);
  expect_found(multipart("alternative", {cut, text}), noise(90) + noise(90, 2));
  expect_found(multipart("alternative", {text, cut}), noise(90) + noise(90, 2));
  expect_fault(multipart("alternative", {cut, cut}));
  expect_fault(multipart("alternative", {cut, "\nSee the plain text."}));
  expect_fault(multipart("alternative", {text, text + cut}));
}

TEST(MailReader, UndoesEachTransferEncoding) {
  const std::string bytes = noise(200) + "\r\n";
  const std::string archive = stored(bytes);
  std::string quoted;
  for (const std::uint8_t byte : archive) {
    quoted += {'=', "0123456789abcdef"[byte >> 4], "0123456789ABCDEF"[byte & 15]};
    if (byte % 8 == 0) quoted += "= \t\r\n";
  }
  const std::string footer = "\nYou get this since you are on the list.\n";
  for (const std::string& part :
       {encoded("binary", archive), encoded("Quoted-Printable", quoted),
        encoded("BASE64", base64(archive) + footer), encoded("base64", base64(base64(archive))),
        encoded("base64", replaced(base64(archive), "\n", "!\n\n"))}) {
    expect_found(multipart("mixed", {part, part}), bytes + bytes);
  }
  const std::string mail = encoded("quoted-printable", plain("one"));
  expect_found(mail + multipart("alternative", {mail, mail}) + mail, "oneoneone");
}

TEST(MailReader, ReportsAPartThatCouldHideAnArchive) {
  std::string body = base64(babble(300) + plain(noise(90)));
  expect_fault(multipart("mixed", {plain("one"), encoded("base64", body.erase(100, 1))}));
  expect_fault(multipart("mixed", {plain("one"), "Content-Type: a/b; name=a.drz\n\nGone.\n"}));
}

TEST(MailReader, LimitsNestingAndWhatItRemembers) {
  std::string nested;
  for (int i = 0; i < 1000; ++i) {
    const std::string boundary = std::to_string(i);
    nested.append("Content-Type: multipart/mixed; boundary=" + boundary).append("\n\n--");
    nested.append(boundary).append("\n");
  }
  EXPECT_EQ(read(nested + plain("one"), true).error, ErrorCode::kLimit);
  std::string frames;
  for (int i = 0; i < 70'000; ++i) frames += stored(std::to_string(i));
  const std::string mail = multipart("alternative", {encoded("binary", frames)});
  EXPECT_EQ(read_in_pieces(mail, true, 4096).error, ErrorCode::kLimit);
}

TEST(MailSearch, ACutArchiveIsReportedWhateverStandsOnItsLine) {
  const std::vector<std::pair<std::string, std::string>> places = {
      {"<div>", "</div>"}, {"<td class=\"a\">Key:&nbsp;", "<br>"}, {"Notes: ", "\n"},
      {"part 1:", "\n"},   {"here it is ", " and so on\n"},        {"{\"text\": \"", "\"}\n"}};
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    const std::string text = base64(stored(noise(40, seed)));
    std::string changed = text;
    changed[4 + seed] = '*';
    for (const auto& [before, after] : places) {
      for (std::string mail : {text.substr(0, 16 + seed), changed.substr(0, text.size() - 1)}) {
        expect_fault(mail.insert(0, before).append(after).append(plain("one")));
      }
    }
  }
}

TEST(MailSearch, LookalikesDoNotFailASoundMail) {
  for (const std::string line :
       {"https://example.org/?id=99Kx8a7Qw2Lz9Pp", "<a href=\"/p/q-99Kx8a7Qw2Lz9Pp\">here</a>",
        "www.example.org/#99Kx8a7Qw2Lz9PpKx8a7Qw2Lz9PpKx8a7Qw2Lz9PpKx8a7Qw2Lz9Pp",
        "id=99Kx8a7Qw2Lz9Pp", "<99Kx8a7Qw2Lz9Pp@example.org>", "99Kx8a7Qw2Lz9Pp.pdf",
        "Your code: 99Zx8a7Qw2Lz9Pp", "99Luftballons", "<td>99EUR</td>", "Free: 99GiB",
        "Order: 99KX8A7QW2", "DKIM-Signature: v=1;\n 99Kx8a7Qw2Lz9PpKx8a7Qw2Lz9Pp=="}) {
    expect_found(line + "\n" + plain("one"), "one");
    expect_found(plain("one") + "\n" + line + "\n", "one");
  }
}

TEST(MailSearch, ManyFalseStartsDoNotHideANarrowArchive) {
  std::string mail;
  const std::string start = "see " + base64(stored(noise(9000))).substr(0, 8) + " or ";
  for (int i = 0; i < 1500; ++i) mail += start;
  const std::string text = rewrapped(base64(stored(noise(9000))), 10, "\n");
  const Read found = read_in_pieces(mail + "\n" + text, true, 4096);
  EXPECT_EQ(found.message, "");
  EXPECT_TRUE(found.bytes == noise(9000));
}

}  // namespace
}  // namespace driftzip::test
