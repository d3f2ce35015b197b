// Uses all of release 1's C++ interface. Each struct is built by position and read by name, so a
// field that is moved, or a new one that is not added at the end, fails to compile or to compare.
#include <array>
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

template <class... Values>
constexpr bool count_from(int first, Values... values) {
  return ((static_cast<int>(values) == first++) && ...);
}

using enum ErrorCode;
static_assert(count_from(1, kInvalidOption, kNotAnArchive, kTooNew, kTruncated, kDamaged,
                         kMissingModel, kWrongModel, kWrongPrime, kDrift, kLimit, kEngine, kIo,
                         kCancelled));
static_assert(count_from(0, Coder::kRace, Coder::kBucket, Coder::kPmatic, Coder::kArithmetic));
static_assert(count_from(0, Weights::kAuto, Weights::kFloat, Weights::kNative));
static_assert(count_from(0, Cpu::kAuto, Cpu::kSse42, Cpu::kAvx2, Cpu::kAvx512));
static_assert(count_from(0, Precision::kAuto, Precision::kF16, Precision::kF32));
static_assert(count_from(0, Progress::Stage::kDownload, Progress::Stage::kCode));
static_assert(kDefaultLevel == 5);

void check_small_structs() {
  const Setup s{1, Cpu::kAvx2, 2, true, Precision::kF16, Precision::kF32, 3};
  check(s.threads == 1 && s.cpu == Cpu::kAvx2 && s.batch == 2 && s.flash_attention == true &&
        s.cache_type == Precision::kF16 && s.precision == Precision::kF32 && s.gpu_layers == 3);
  const Progress p{Progress::Stage::kDownload, 1, 2};
  check(p.stage == Progress::Stage::kDownload && p.done == 1 && p.total == 2);
  const Statistics t{1, 2, 3, 0.5};
  check(t.tokens == 1 && t.steps == 2 && t.repairs == 3 && t.smallest_lead == 0.5);
  const Outcome o{"bytes", Error(kIo, "message")};
  check(o.bytes == "bytes" && o.error->code() == kIo);
}

void check_options() {
  // clang-format off
  Options o{"m", Coder::kBucket, 0.5, Weights::kNative, 7, 3, false, "p", "b", "c", 9, true, false,
            Setup{4}, 2.5, 11, [](const Progress&) {}, [] { return true; }, [](std::string_view) {}};
  // clang-format on
  check(o.model == "m" && o.coder == Coder::kBucket && o.margin == 0.5 &&
        o.weights == Weights::kNative && o.level == 7 && o.lanes == 3 && !o.mix && o.prime == "p" &&
        o.buckets == "b" && o.bucket_code == "c" && o.seed == 9 && o.bare && !o.base64 &&
        o.setup.threads == 4 && o.repair_budget == 2.5 && o.max_output == 11 && o.progress &&
        o.cancelled() && o.notice);
  o.set("margin", "0.25");
  check(o.margin == 0.25);
}

}  // namespace

int main() {
  check_small_structs();
  check_options();
  const std::string text = "The ferry left the harbour, and the keeper went back to the house.";
  check(decompress(compress(text)) == text && *version() != '\0');

  Context first({.margin = 0.4, .level = 9});
  Context context(std::move(first));
  check(context.decompress(context.compress(text)) == text && context.statistics().tokens > 0);
  const std::array<std::string_view, 1> texts = {"as in release 1\n"};
  const std::vector<Outcome> archives = context.compress_each(texts);
  check(context.decompress_each(texts)[0].error->code() == kNotAnArchive);

  const Stream::Sink print = [](std::string_view bytes) { std::cout << bytes; };
  Stream stream(context, Stream::Direction::kCompress, print);
  stream = Stream(context, Stream::Direction::kDecompress, print);
  stream.write(archives[0].bytes);
  stream.finish();
}
