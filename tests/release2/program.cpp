// Uses all that release 2 added to the C++ interface. Each struct is built by position and read by
// name, so a field that is moved, or a new one that is not added at the end, fails.
#include <cstdlib>
#include <driftzip/driftzip.hpp>
#include <iostream>

namespace {

using namespace driftzip;

void check(bool holds, int line = __builtin_LINE()) {
  if (holds) return;
  std::cerr << "failed at line " << line << '\n';
  std::exit(1);
}

static_assert(kDefaultMemory == 1536ULL << 20 && Range{}.length == Range::kToTheEnd);
static_assert(Range{1, 2} == Range{.start = 1, .length = 2} && Setup{} == Setup{});
static_assert(Progress{Progress::Stage::kDownload, 1, 2, true}.converting);

void check_structs() {
  const Outcome outcome{"bytes", std::nullopt, 3, {"notice"}};
  check(outcome.sound_bytes == 3 && outcome.notices[0] == "notice");
  // clang-format off
  const Options o{"m", Coder::kRace, 0.5, Weights::kAuto, 7, 3, false, "p", "b", "c", 9, true, false,
                  Setup{}, 2.5, 11, nullptr, nullptr, nullptr,
                  [](std::string_view) {}, 12, 1, true, false, 13, 14, Range{15, 16}, true};
  // clang-format on
  check(o.warning && o.memory == 12U && o.format == 1 && o.message && !o.lines && o.check == 13 &&
        o.group == 14 && o.range == Range{15, 16} && o.recover);
}

}  // namespace

int main() {
  check_structs();
  const std::string text = "The keeper wrote it down as in release 2\n";
  Context context({.format = 2, .group = 25});
  std::string archive;
  Stream writer(context, Stream::Direction::kCompress,
                [&](std::string_view bytes) { archive += bytes; });
  writer.write(text.substr(0, 10));
  writer.flush();
  check(archive.starts_with("\xF7\xD2"));
  writer.write(text.substr(10));
  writer.finish();

  Context head({.range = {0, 3}});
  Stream reader(head, Stream::Direction::kDecompress,
                [](std::string_view bytes) { check(bytes == "The"); });
  check(!reader.satisfied());
  reader.write(archive);
  check(reader.satisfied() && reader.sound_bytes() == 3);

  archive[8] ^= 1;
  const std::string_view damaged = archive;
  const Outcome rest = Context({.recover = true}).decompress_each({&damaged, 1})[0];
  check(rest.error && rest.bytes == text.substr(25));
  std::cout << context.decompress_range(archive, {25});
}
