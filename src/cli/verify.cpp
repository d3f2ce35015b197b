#include "cli/verify.hpp"

#include <algorithm>

#include "base/checksum.hpp"
#include "driftzip/driftzip.hpp"
#include "engine/setups.hpp"
#include "format/archive_reader.hpp"
#include "platform/input.hpp"

namespace driftzip::cli {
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

std::uint64_t checksum_of_decoded(const std::string& archive_name, const Options& options,
                                  Console& console) {
  // A new context finds and checks the model's file again.
  Context context(options);
  Checksum64 checksum;
  Input archive(archive_name, false);
  console.begin("verifying " + archive_name, archive.size());
  Stream stream(context, Stream::Direction::kDecompress,
                [&](std::string_view bytes) { checksum.add(bytes); });
  archive.for_each_piece([&](std::string_view piece) { stream.write(piece); });
  stream.finish();
  return checksum.value();
}

std::string_view remedy_for(ErrorCode code) {
  switch (code) {
    case ErrorCode::kDrift:
    case ErrorCode::kDamaged:
      return "; compress it again with -f and the race coder or a larger --margin";
    case ErrorCode::kLimit:
      return "; compress it again with -f and fewer --lanes";
    default:
      return "";
  }
}

}  // namespace

void verify_archive(const Options& options, const std::string& archive_name,
                    const std::string& source_name, Console& console) {
  std::uint64_t decoded = 0;
  try {
    decoded = checksum_of_decoded(archive_name, on_a_fresh_machine(options), console);
  } catch (const Error& error) {
    throw Error(error.code(),
                "kept, because " + archive_name + " does not decode in another setup" +
                    std::string(remedy_for(error.code())) + " (" + error.what() + ")");
  }
  Checksum64 original;
  Input(source_name, false).for_each_piece([&](std::string_view piece) { original.add(piece); });
  if (decoded != original.value()) {
    original.add("\n");
    if (options.lines && decoded == original.value()) {
      throw Error(ErrorCode::kIo,
                  "kept, because its last line has no line end, and decoding with --lines adds "
                  "one; end that line, or delete the file yourself");
    }
    throw Error(ErrorCode::kIo, "has changed meanwhile, so it was kept; run again with -f");
  }
  console.detail(archive_name, "verified in another setup");
}

void verify_nothing_else_in(const std::string& archive_name, const Options& options) {
  // Only --base64 lets decoding pass over other text, so a reader without it is the test.
  if (!options.base64 || options.bare || options.message) return;
  ArchiveReader reader;
  const auto skip_blocks = [&] {
    while (reader.next()) {
    }
  };
  try {
    Input(archive_name, false).for_each_piece([&](std::string_view piece) {
      reader.feed(piece);
      skip_blocks();
    });
    reader.close();
    skip_blocks();
  } catch (const Error& error) {
    if (error.code() == ErrorCode::kCancelled || error.code() == ErrorCode::kIo) throw;
    throw Error(ErrorCode::kIo,
                "decoded, but kept, because it holds other text besides the archive");
  }
}

}  // namespace driftzip::cli
