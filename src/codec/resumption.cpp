#include "codec/resumption.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "base/checksum.hpp"
#include "format/archive_reader.hpp"
#include "format/block_writer.hpp"
#include "store/presets.hpp"

namespace driftzip {
namespace {

constexpr std::size_t kPiece = std::size_t{1} << 16;
constexpr std::string_view kTitle = "Unfinished output of driftzip --resume.\n";
constexpr std::string_view kOptionsLabel = "options ";

template <class File>
void for_each_piece(const File& file, const Stream::Sink& take) {
  for (std::uint64_t at = 0; at < file.size(); at += kPiece) take(file.read_at(at, kPiece));
}

template <class Archive, class Original>
Agreement compare_files(const Archive& archive, const Original& original, bool base64) {
  Agreement agreed;
  ArchiveReader reader(base64);
  std::uint64_t offset = 0;
  try {
    for (std::uint64_t at = 0; !reader.closed(); at += kPiece) {
      at < archive.size() ? reader.feed(archive.read_at(at, kPiece)) : reader.close();
      while (const std::optional<Block> block = reader.next()) {
        if (!holds_bytes(*block, original.read_at(offset, block->size))) return agreed;
        offset += block->size;
        if (block->last || block->closes_group)
          agreed = {reader.offset().value_or(0), offset, block->next_place()};
      }
    }
    agreed.whole = offset == original.size();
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
  for_each_piece(source, [&](std::string_view piece) { bytes.add(piece); });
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

Agreement compare(const Input& archive, const Input& original, const Options& options) {
  return compare_files(archive, original, options.base64);
}

Resumption::Resumption(Runtime& runtime, Stream::Direction direction, const Input& source,
                       const std::string& output_name)
    : Resumption(runtime.options, direction == Stream::Direction::kCompress, source,
                 output_name + std::string(kPartialSuffix),
                 header_for(runtime, direction == Stream::Direction::kCompress, source)) {}

Resumption::Resumption(const Options& options, bool compressing, const Input& source,
                       std::string name, const std::string& header)
    : file_(std::move(name), header) {
  check_header(file_, header);
  if (compressing) {
    kept_ = compare_files(file_, source, false);
    // The frame is whole even if stray bytes follow it.
    kept_.whole = kept_.archive_bytes > 0 && kept_.original_bytes == source.size();
  } else {
    kept_ = compare_files(source, file_, options.base64);
  }
  file_.truncate(compressing ? kept_.archive_bytes : kept_.original_bytes);
}

void Resumption::copy_to(const Stream::Sink& sink) const { for_each_piece(file_, sink); }

}  // namespace driftzip
