#include "codec/runtime.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <mutex>

#include "base/checksum.hpp"
#include "base/utf8.hpp"
#include "platform/files.hpp"
#include "predict/predictor.hpp"
#include "store/convert/expansion.hpp"
#include "store/presets.hpp"
#include "store/store.hpp"

namespace driftzip {
namespace {

struct Level {
  int overlap;
  int beam;
};
constexpr std::array<Level, 9> kLevels = {
    {{0, 64}, {0, 256}, {1, 128}, {1, 256}, {2, 256}, {4, 256}, {6, 512}, {8, 1024}, {12, 2048}}};
static_assert(kLevels[kDefaultLevel - 1].overlap == Settings{}.overlap);

/// The encoder holds a window of rows, so a very large vocabulary gets a shorter window.
constexpr std::size_t kRowBudget = std::size_t{640} << 20;

constexpr double kFloatMargin = 0.25;
/// Quantized kernels can drift past the first, now and then, which only repair makes safe.
constexpr double kQuantizedMargin = 0.8;
constexpr double kQuantizedMarginWithoutRepair = 1.6;
/// The paper's c = 10/3. The bucket coder has no repair to fall back on.
constexpr double kBucketMargin = 2.408;

double margin_for(const Options& options, bool quantized) {
  if (options.coder == Coder::kArithmetic) return 0;
  if (options.margin) return storable_margin(*options.margin);
  if (options.coder == Coder::kBucket) return kBucketMargin;
  if (!quantized) return kFloatMargin;
  const bool repairable = options.coder == Coder::kRace && !options.bare;
  return repairable ? kQuantizedMargin : kQuantizedMarginWithoutRepair;
}

void require(bool holds, const std::string& message) {
  if (!holds) throw Error(ErrorCode::kInvalidOption, message);
}

void check(const Options& options) {
  const double margin = options.margin.value_or(0);
  require(margin >= 0 && margin <= max_margin(options.coder),
          fmt::format("the {} coder needs a margin from 0 to {} nats", coder_name(options.coder),
                      max_margin(options.coder)));
  require(options.level >= 1 && options.level <= 9, "the level must be from 1 to 9");
  require(options.lanes >= 0 && options.lanes <= static_cast<int>(kMaxLanes),
          fmt::format("lanes must be from 1 to {}, or 0 to choose by size", kMaxLanes));
  require(options.prime.size() <= kMaxPrimeBytes, "the priming text is over 1 MiB; shorten it");
  require(options.setup.threads >= 0 && options.setup.batch >= 0,
          "threads and batch cannot be negative");
  require(options.repair_budget >= 0, "the repair budget cannot be negative");
  const BucketSpec buckets =
      parse_buckets(options.buckets, options.bucket_code, margin_for(options, false));
  require(options.coder == Coder::kBucket || buckets == BucketSpec{},
          "buckets and their code belong to the bucket coder; choose that coder too");
}

/// Contexts share a model for as long as one of them holds it.
std::shared_ptr<const LanguageModel> open_shared(const std::filesystem::path& path,
                                                 const ModelId& id, const Setup& setup) {
  static std::mutex mutex;
  static std::map<std::string, std::weak_ptr<const LanguageModel>> open;
  const std::scoped_lock lock(mutex);
  auto& slot = open[fmt::format("{} {} {} {}", describe(id), static_cast<int>(setup.cpu),
                                setup.gpu_layers, path.string())];
  std::shared_ptr<const LanguageModel> model = slot.lock();
  if (!model) slot = model = std::make_shared<const LanguageModel>(path, setup);
  return model;
}

[[noreturn]] void throw_wrong_model(const ModelId& wanted, const std::string& name) {
  throw Error(ErrorCode::kWrongModel,
              fmt::format("wrong model: the archive was compressed with {}, not with {}; {}",
                          describe(wanted), printable(name),
                          find_preset(wanted) != nullptr
                              ? "leave out --model"
                              : "give --model the file whose SHA-256 starts so"));
}

/// An archive can only ever choose among the presets. Any other model is the user's to name.
std::string model_name_for(const ModelId& wanted, const Options& options) {
  const Preset* const preset = find_preset(wanted);
  if (wanted.preset != 0 && preset == nullptr) {
    throw Error(ErrorCode::kTooNew,
                "the archive's model preset is too new for this driftzip; upgrade driftzip");
  }
  if (!options.model.empty()) return options.model;
  std::string usual = environment("DRIFTZIP_MODEL");
  if (preset != nullptr) {
    // The archive may be older than the preset, and made with a file that is still at hand.
    const bool at_hand = wanted.preset == 0 && !model_files(usual).empty() &&
                         fetch_model(usual, options).answers_to(wanted);
    return at_hand ? usual : std::string(preset->name);
  }
  if (!usual.empty()) return usual;
  throw Error(ErrorCode::kMissingModel,
              fmt::format("missing model: the archive needs {}, which is not a preset; give "
                          "--model the file whose SHA-256 starts so",
                          describe(wanted)));
}

}  // namespace

Runtime::Runtime(Options options) : options_(std::move(options)) { check(options_); }

int Runtime::beam() const { return kLevels.at(options_.level - 1).beam; }

bool Runtime::has_model() const {
  const std::string name = name_or_default(options_.model);
  check_model_name(name);
  return name != kNoModel;
}

LoadedModel Runtime::load(const std::string& name, Weights weights,
                          const std::optional<ModelId>& wanted) {
  if (wanted) {
    // A wrong preset shows before it is downloaded.
    const Preset* const preset = find_preset(name);
    if (name == kNoModel || (preset != nullptr && preset != find_preset(*wanted))) {
      throw_wrong_model(*wanted, name);
    }
  }
  const bool loaded = loaded_.model && name == loaded_name_ && weights == loaded_weights_;
  const ModelFile file = loaded ? loaded_file_ : fetch_model(name, options_);
  if (wanted && !file.answers_to(*wanted)) throw_wrong_model(*wanted, name);
  if (!loaded) {
    const RunnableFile runnable = runnable_file(file.path, weights, options_);
    loaded_ = {open_shared(runnable.path, file.id, options_.setup), file.id, runnable.quantized};
    loaded_name_ = name;
    loaded_file_ = file;
    loaded_weights_ = weights;
  }
  return loaded_;
}

LoadedModel Runtime::chosen_model() {
  return load(name_or_default(options_.model), options_.weights, std::nullopt);
}

Settings Runtime::chosen_settings() {
  const LoadedModel loaded = chosen_model();
  const double margin = margin_for(options_, loaded.quantized);
  const int trained = loaded.model->trained_context();
  if (trained < kMinWindow) {
    throw Error(ErrorCode::kEngine, "the model's context is under 16 tokens; give another model");
  }
  const auto affordable =
      static_cast<int>(kRowBudget / sizeof(float) / loaded.model->vocabulary().size());
  Settings settings{.model = loaded.id,
                    .window = loaded.id.preset != 0
                                  ? kPresetWindow
                                  : std::min({trained, kPresetWindow, affordable}),
                    .overlap = kLevels.at(options_.level - 1).overlap,
                    .native_weights = loaded.quantized,
                    .coder = {options_.coder, margin, options_.seed,
                              parse_buckets(options_.buckets, options_.bucket_code, margin)}};
  if (!options_.prime.empty()) settings.prime = checksum32(options_.prime);
  return settings;
}

LoadedModel Runtime::model_for(const Settings& settings) {
  if (settings.prime && (options_.prime.empty() || *settings.prime != checksum32(options_.prime))) {
    throw Error(ErrorCode::kWrongPrime,
                fmt::format("the archive was compressed with {} priming text; give that file with "
                            "--prime",
                            options_.prime.empty() ? "a" : "another"));
  }
  const std::string name = model_name_for(settings.model, options_);
  const bool follow = options_.weights == Weights::kAuto && settings.native_weights;
  LoadedModel loaded = load(name, follow ? Weights::kNative : options_.weights, settings.model);
  if (settings.window > loaded.model->trained_context()) {
    throw Error(ErrorCode::kDamaged,
                "the archive is damaged (its window is longer than the model's); restore it from "
                "another copy");
  }
  return loaded;
}

Memory Runtime::first_memory(const LanguageModel& model, const Settings& settings) const {
  const std::string_view prime = settings.prime ? options_.prime : std::string_view();
  return {model.start_token(), model.vocabulary().merge(prime),
          static_cast<std::size_t>(settings.window)};
}

Engine& Runtime::engine(const LoadedModel& model, Engine::Shape shape) {
  if (engine_ && engine_model_ == model.model && engine_->shape() == shape) {
    engine_->clear();
    return *engine_;
  }
  engine_.reset();
  rows_.reset();
  rows_size_ = 0;
  engine_model_ = model.model;
  return engine_.emplace(*model.model, options_.setup, shape);
}

std::uint64_t Runtime::cache_bytes(const LanguageModel& model, std::size_t tokens) const {
  const std::uint64_t value_bytes = options_.setup.cache_type == Precision::kF32 ? 4 : 2;
  return (tokens + 255) / 256 * 256 * model.cache_values_per_token() * value_bytes;
}

std::span<float> Runtime::rows(std::size_t count, std::size_t vocabulary) {
  if (count * vocabulary > rows_size_) {
    rows_.reset();
    rows_size_ = 0;
    rows_ = std::make_unique_for_overwrite<float[]>(count * vocabulary);  // NOLINT(*-c-arrays)
    rows_size_ = count * vocabulary;
  }
  return {rows_.get(), count * vocabulary};
}

void Runtime::advance(double bytes) {
  check_cancelled(options_);
  done_ += bytes;
  if (options_.progress) options_.progress({.done = static_cast<std::uint64_t>(done_ + 1e-3)});
}

}  // namespace driftzip
