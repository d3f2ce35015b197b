#include "driftzip/resume.hpp"

#include <fmt/core.h>

#include <filesystem>
#include <utility>

#include "base/checksum.hpp"
#include "codec/agreement.hpp"
#include "codec/coding_stream.hpp"
#include "codec/sharding.hpp"
#include "format/base64.hpp"
#include "platform/output.hpp"
#include "platform/partial_file.hpp"
#include "store/presets.hpp"

namespace driftzip {
namespace {

constexpr std::string_view kTitle = "Unfinished output of driftzip --resume.\n";
constexpr std::string_view kOptionsLabel = "options ";

/// A file counts by its contents. Nothing is fetched, since a cluster's client needs no model.
std::string model_identity(const Runtime& runtime) {
  std::string name = runtime.models.chosen_name();
  std::error_code ignored;
  if (!names_a_language_model(name) || find_preset(name) != nullptr ||
      !std::filesystem::exists(name, ignored))
    return name;
  return describe(fetch_model(name, runtime.options).id);
}

/// Those that shape an archive. The setup may change between runs, as it may between machines.
std::string options_of(const Runtime& runtime) {
  const Options& o = runtime.options;
  // Release 2's partial files name no version, and go on under --format 2.
  const std::string version =
      rules_of(o).has_context_model ? fmt::format("v{} {} ", o.format, o.group) : "";
  return fmt::format("{}{} {} {} {} {} {} {} {} {} {} {} {}", version, model_identity(runtime),
                     static_cast<int>(o.coder), o.margin.value_or(-1), static_cast<int>(o.weights),
                     o.level, o.lanes, o.mix, o.buckets, o.bucket_code, o.seed, group_bytes(o),
                     o.prime);
}

std::string header_for(const Runtime& runtime, bool compressing, const ByteSource& source) {
  if (runtime.options.bare || runtime.options.message) {
    throw Error(ErrorCode::kInvalidOption, "a message is coded whole, and cannot be resumed");
  }
  if (compressing && !rules_of(runtime.options).has_groups) {
    throw Error(ErrorCode::kInvalidOption,
                "version 1 has no groups to keep; leave out --resume, or --format 1");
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

inline namespace abi3 {

std::string partial_name(const std::string& output_name) {
  return name_with_suffix(output_name, kPartialSuffix);
}

struct Resumption::State {
  State(Runtime& runtime, Stream::Direction direction, ByteSource source,
        const std::string& output_name)
      : runtime(runtime),
        direction(direction),
        source(std::move(source)),
        header(header_for(runtime, compressing(), this->source)),
        file(partial_name(output_name), header) {}

  [[nodiscard]] bool compressing() const { return direction == Stream::Direction::kCompress; }
  [[nodiscard]] ByteSource output() const {
    return [this](std::uint64_t offset, std::size_t count) { return file.read_at(offset, count); };
  }

  Runtime& runtime;
  Stream::Direction direction;
  ByteSource source;
  std::string header;
  PartialFile file;
  Agreement kept;
  bool changed = false;  ///< The file no longer ends where `kept` says.
};

Resumption::Resumption(Context& context, Stream::Direction direction, ByteSource source,
                       const std::string& output_name)
    : state_(
          std::make_unique<State>(runtime_of(context), direction, std::move(source), output_name)) {
  State& state = *state_;
  Agreement& kept = state.kept;
  check_header(state.file, state.header);
  if (state.compressing()) {
    kept = agreement_of(state.output(), state.source, false);
    // The frame is whole even if stray bytes follow it.
    kept.whole = kept.ends_frame && state.source(kept.original_bytes, 1).empty();
    if (kept.ends_frame && !kept.whole) kept = {};
  } else {
    kept = agreement_of(state.source, state.output(), context.options().base64);
  }
  state.file.truncate(state.compressing() ? kept.archive_bytes : kept.original_bytes);
}

Resumption::~Resumption() = default;
Resumption::Resumption(Resumption&& other) noexcept = default;
Resumption& Resumption::operator=(Resumption&& other) noexcept = default;

Resumption::Kept Resumption::kept() const {
  return {state_->kept.original_bytes, state_->kept.archive_bytes, state_->kept.whole};
}

const std::string& Resumption::file_name() const { return state_->file.name(); }
std::uint64_t Resumption::size() const { return state_->file.size(); }

void Resumption::run() {
  State& state = *state_;
  const Options& options = state.runtime.options;
  if (state.changed) {
    throw Error(ErrorCode::kInvalidOption, "this resumption has run already; start a new one");
  }
  if (state.compressing() && options.base64) {
    throw Error(ErrorCode::kInvalidOption,
                "a partial archive is binary; leave base64 off, and ask for it in copy_to");
  }
  if (options.recover || options.range != Range{}) {
    throw Error(ErrorCode::kInvalidOption,
                "only a whole output can be resumed; leave out the range, or recovery");
  }
  if (state.kept.whole) return;
  const Range rest{.start = state.kept.original_bytes};
  CodingStream stream(
      state.runtime, state.direction, [this](std::string_view bytes) { append(bytes); }, rest,
      state.kept.place);
  for_each_piece(
      state.source, [&](std::string_view piece) { stream.write(piece); },
      state.compressing() ? rest.start : 0);
  stream.finish();
}

void Resumption::append(std::string_view bytes) {
  state_->changed = true;
  state_->file.append(bytes);
}

Joiner Resumption::joiner() const {
  Joiner joiner;
  joiner.impl_ = std::make_unique<Joiner::Impl>(state_->kept.place);
  return joiner;
}

FileChange Resumption::change_of_source() const {
  const Agreement agreed = agreement_of(state_->output(), state_->source, false);
  if (agreed.whole) return FileChange::kNone;
  return agreed.ends_frame ? FileChange::kGrown : FileChange::kRewritten;
}

void Resumption::copy_to(const Stream::Sink& sink, Form form) const {
  if (form == Form::kAsItIs) return for_each_piece(state_->output(), sink);
  Base64Encoder base64;
  for_each_piece(state_->output(), [&](std::string_view piece) { sink(base64.feed(piece)); });
  sink(base64.finish());
}

void Resumption::discard() {
  state_->changed = true;
  state_->file.truncate(0);
}

}  // namespace abi3
}  // namespace driftzip
