#include "codec/resumption.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "base/checksum.hpp"
#include "format/archive_reader.hpp"
#include "format/block_writer.hpp"
#include "platform/output.hpp"
#include "store/presets.hpp"

namespace driftzip {
namespace {

constexpr std::string_view kTitle = "Unfinished output of driftzip --resume.\n";
constexpr std::string_view kOptionsLabel = "options ";

template <class Archive, class Original>
Agreement compare_files(const Archive& archive, const Original& original, bool base64) {
  Agreement agreed;
  ArchiveReader reader(base64);
  std::uint64_t offset = 0;
  bool differs = false;
  const auto compare_blocks = [&] {
    while (const std::optional<Block> block = differs ? std::nullopt : reader.next()) {
      differs = !holds_bytes(*block, original.read_at(offset, block->size));
      offset += block->size;
      if (!differs && (block->last || block->closes_group))
        agreed = {reader.offset().value_or(0), offset, block->next_place(), block->last};
    }
  };
  try {
    for_each_piece_from(archive, 0, [&](std::string_view piece) {
      if (!differs) reader.feed(piece);
      compare_blocks();
    });
    reader.close();
    compare_blocks();
    agreed.whole = !differs && original.read_at(offset, 1).empty();
  } catch (const Error& error) {
    // A fault of the archive is where the agreement ends.
    if (error.code() == ErrorCode::kIo || error.code() == ErrorCode::kCancelled) throw;
  }
  return agreed;
}

/// A file counts by its contents. Nothing is fetched, since a cluster's client needs no model.
std::string model_identity(const Runtime& runtime) {
  std::string name = runtime.models.chosen_name();
  std::error_code ignored;
  if (name == kNoModel || find_preset(name) != nullptr || !std::filesystem::exists(name, ignored))
    return name;
  return describe(fetch_model(name, runtime.options).id);
}

/// Those that shape an archive. The setup may change between runs, as it may between machines.
std::string options_of(const Runtime& runtime) {
  const Options& o = runtime.options;
  return fmt::format("{} {} {} {} {} {} {} {} {} {} {} {}", model_identity(runtime),
                     static_cast<int>(o.coder), o.margin.value_or(-1), static_cast<int>(o.weights),
                     o.level, o.lanes, o.mix, o.buckets, o.bucket_code, o.seed, group_bytes(o),
                     o.prime);
}

std::string header_for(const Runtime& runtime, bool compressing, const Input& source) {
  if (compressing && !rules_of(runtime.options).has_groups) {
    throw Error(ErrorCode::kInvalidOption,
                "version 1 has no groups to keep; leave out --resume, or --format 1");
  }
  if (!source.is_regular()) {
    throw Error(ErrorCode::kIo, "is not a regular file, so it cannot be resumed; save it first");
  }
  Checksum64 bytes;
  for_each_piece_from(source, 0, [&](std::string_view piece) { bytes.add(piece); });
  Checksum64 options;
  if (compressing) options.add(options_of(runtime));
  return fmt::format("{}source {:016x}\n{}{:016x}\n", kTitle, bytes.value(), kOptionsLabel,
                     options.value());
}

void check_header(const PartialFile& file, std::string_view header) {
  const std::string& found = file.found_header();
  if (found == header) return;
  const char* const cause =
      !found.starts_with(kTitle) ? "is in the way, and is not driftzip's; move it away"
      : found.starts_with(header.substr(0, header.find(kOptionsLabel)))
          ? "was begun with other options; give those, or delete it to start again"
          : "was begun from another source, or the source has changed; delete it to start again";
  throw Error(ErrorCode::kIo, file.name() + " " + cause);
}

}  // namespace

std::string partial_name(const std::string& output_name) {
  return name_with_suffix(output_name, kPartialSuffix);
}

Agreement compare(const Input& archive, const Input& original, const Options& options) {
  return compare_files(archive, original, options.base64);
}

Resumption::Resumption(Runtime& runtime, Stream::Direction direction, const Input& source,
                       const std::string& output_name)
    : Resumption(runtime.options, direction == Stream::Direction::kCompress, source,
                 partial_name(output_name),
                 header_for(runtime, direction == Stream::Direction::kCompress, source)) {}

Resumption::Resumption(const Options& options, bool compressing, const Input& source,
                       std::string name, const std::string& header)
    : file_(std::move(name), header) {
  check_header(file_, header);
  if (compressing) {
    kept_ = compare_files(file_, source, false);
    // The frame is whole even if stray bytes follow it.
    kept_.whole = kept_.ends_frame && source.read_at(kept_.original_bytes, 1).empty();
    if (kept_.ends_frame && !kept_.whole) kept_ = {};
  } else {
    kept_ = compare_files(source, file_, options.base64);
  }
  file_.truncate(compressing ? kept_.archive_bytes : kept_.original_bytes);
}

FileChange Resumption::change_of(const Input& source) const {
  if (!source.modified()) return FileChange::kNone;
  const Agreement agreed = compare_files(file_, source, false);
  if (agreed.whole) return FileChange::kNone;
  return agreed.ends_frame ? FileChange::kGrown : FileChange::kRewritten;
}

void Resumption::copy_to(const Stream::Sink& sink) const { for_each_piece_from(file_, 0, sink); }

}  // namespace driftzip
