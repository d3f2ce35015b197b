#include "driftzip/verify.hpp"

#include <algorithm>

#include "base/checksum.hpp"
#include "codec/agreement.hpp"
#include "driftzip/driftzip.hpp"
#include "engine/setups.hpp"
#include "platform/pieces.hpp"

namespace driftzip {
namespace {

/// Starts from the defaults, so that no option of this run helps unless it is named here.
Options on_a_fresh_machine(const Options& used) {
  Options fresh;
  fresh.model = used.model;
  fresh.prime = used.prime;
  fresh.repair_budget = std::min(fresh.repair_budget, used.repair_budget);
  fresh.setup.threads = used.setup.threads;
  fresh.setup.cpu = used.setup.cpu;  // A process cannot change it.
  // driftzip's own kernels barely drift from each other. Naming one brings in the engine's, and
  // of those the plain attention is the one that stays exact in a long window.
  const bool own_kernels =
      leaves_kernels_to_driftzip(used.setup) && used.coder != Coder::kArithmetic;
  fresh.setup.flash_attention = !own_kernels && !used.setup.flash_attention.value_or(false);
  fresh.progress = used.progress;
  fresh.cancelled = used.cancelled;
  fresh.notice = used.notice;
  fresh.warning = used.warning;
  if (used.message) {
    fresh.message = true;
    fresh.lines = used.lines;
    fresh.check = used.check;
    fresh.base64 = used.base64;
  }
  if (!used.bare) return fresh;

  // A bare message has no header, so its reader must be told what one would have said.
  fresh.bare = true;
  fresh.base64 = used.base64;
  fresh.coder = used.coder;
  fresh.margin = used.margin;
  fresh.weights = used.weights;
  fresh.level = used.level;
  fresh.lanes = used.lanes;
  fresh.mix = used.mix;
  fresh.buckets = used.buckets;
  fresh.bucket_code = used.bucket_code;
  fresh.seed = used.seed;
  return fresh;
}

std::uint64_t checksum_of_decoded(const ByteSource& archive, const Options& options) {
  // A new context finds and checks the model's file again.
  Context context(options);
  Checksum64 checksum;
  Stream stream(context, Stream::Direction::kDecompress,
                [&](std::string_view bytes) { checksum.add(bytes); });
  for_each_piece(archive, [&](std::string_view piece) { stream.write(piece); });
  stream.finish();
  return checksum.value();
}

}  // namespace

inline namespace abi3 {

Verification verify_archive(const ByteSource& archive, const ByteSource& original,
                            const Options& written_with) {
  const std::uint64_t decoded = checksum_of_decoded(archive, on_a_fresh_machine(written_with));
  Checksum64 expected;
  for_each_piece(original, [&](std::string_view piece) { expected.add(piece); });
  if (decoded == expected.value()) return Verification::kSame;
  expected.add("\n");
  return written_with.lines && decoded == expected.value() ? Verification::kLineEndAdded
                                                           : Verification::kDifferent;
}

bool archive_holds(const ByteSource& archive, const ByteSource& original, const Options& options) {
  return agreement_of(archive, original, options.base64).whole;
}

}  // namespace abi3
}  // namespace driftzip
