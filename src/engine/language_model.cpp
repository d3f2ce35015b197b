#include "engine/language_model.hpp"

#include <llama.h>

#include <algorithm>
#include <cassert>

#include "base/utf8.hpp"
#include "driftzip/error.hpp"
#include "engine/backend.hpp"
#include "engine/forward/weights.hpp"
#include "platform/machine.hpp"
#include "store/footprint.hpp"
#include "store/gguf_reader.hpp"

namespace driftzip {
namespace {

llama_model* load(const GgufFile& gguf, const Setup& setup, bool only_vocabulary) {
  require_causal(gguf);
  const std::filesystem::path& file = gguf.path();
  start_backends(setup.cpu);
  if (setup.gpu_layers != 0) start_gpus();
  const auto held = hold_backends();
  llama_model_params params = llama_model_default_params();
  params.n_gpu_layers = setup.gpu_layers;
  // With a GPU in its list, the engine would send large batches there even if it holds no layer.
  static ggml_backend_dev_t no_devices = nullptr;
  if (setup.gpu_layers == 0) params.devices = &no_devices;
  params.vocab_only = only_vocabulary;
  take_engine_errors();
  llama_model* const model = llama_model_load_from_file(file.c_str(), params);
  if (model == nullptr) {
    throw Error(ErrorCode::kEngine, "cannot load the model " + printable(file.string()) + " (" +
                                        take_engine_errors() +
                                        "); give a whole GGUF file, or delete it if it is cached");
  }
  return model;
}

std::vector<Token> engine_tokens(const llama_model* model, std::string_view chunk) {
  std::vector<llama_token> tokens(chunk.size() + 8);
  try {
    const int count =
        llama_tokenize(llama_model_get_vocab(model), chunk.data(), static_cast<int>(chunk.size()),
                       tokens.data(), static_cast<int>(tokens.size()), false, false);
    return {tokens.begin(), tokens.begin() + std::max(count, 0)};
  } catch (const std::exception&) {
    return {};  // The caller sees that these do not spell the chunk, and falls back.
  }
}

}  // namespace

LanguageModel::LanguageModel(const std::filesystem::path& file, const Setup& setup, bool own_pass)
    : setup_(setup), model_(nullptr, llama_model_free) {
  if (own_pass) own_weights_ = ModelWeights::open(file, usable_threads(setup.threads));
  file_ = own_pass ? own_weights_->file : std::make_shared<const GgufFile>(file);
  cache_values_per_token_ = driftzip::cache_values_per_token(*file_);
  if (own_pass) {
    require_causal(*file_);
    if (vocabulary_size() >= 2 && vocabulary_size() <= kMaxVocabulary) return;
  }
  const llama_model* const model = handle();
  const std::size_t size = vocabulary_size();
  if (!llama_model_has_decoder(model) || llama_model_has_encoder(model) ||
      llama_model_is_diffusion(model) || size < 2 || size > kMaxVocabulary ||
      llama_vocab_type(llama_model_get_vocab(model)) == LLAMA_VOCAB_TYPE_NONE) {
    throw Error(ErrorCode::kEngine,
                "the model (architecture " + printable(file_->text("general.architecture")) +
                    ") does not predict the next token of a text; give a causal language model");
  }
}

LanguageModel::~LanguageModel() = default;

llama_model* LanguageModel::handle() const {
  std::call_once(loaded_, [&] { model_.reset(load(*file_, setup_, own_weights_ != nullptr)); });
  return model_.get();
}

const LanguageModel::Tokens& LanguageModel::tokens(TokenRules rules) const {
  Tokens& tokens = tokens_.at(static_cast<std::size_t>(rules));
  std::call_once(tokens.built, [&] {
    tokens.vocabulary = std::make_unique<const Vocabulary>(read_pieces(*file_, rules));
    tokens.start = read_start_token(*file_, rules);
    assert(tokens.vocabulary->size() == vocabulary_size());
  });
  return tokens;
}

std::size_t LanguageModel::vocabulary_size() const {
  if (own_weights_) return own_weights_->embeddings.rows;
  return llama_vocab_n_tokens(llama_model_get_vocab(model_.get()));
}

const Vocabulary& LanguageModel::vocabulary(TokenRules rules) const {
  return *tokens(rules).vocabulary;
}

std::vector<Token> LanguageModel::tokenize(std::string_view text, TokenRules rules) const {
  const llama_model* const model = handle();
  const auto preferred = [&](std::string_view chunk) { return engine_tokens(model, chunk); };
  return rules == TokenRules::kVersion1 ? vocabulary(rules).tokenize(text, preferred)
                                        : vocabulary(rules).tokenize_closely(text, preferred);
}

Token LanguageModel::start_token(TokenRules rules) const { return tokens(rules).start; }

bool LanguageModel::can_rewind() const {
  if (own_weights_) return true;
  return !llama_model_is_recurrent(model_.get()) && !llama_model_is_hybrid(model_.get());
}

int LanguageModel::trained_context() const {
  return own_weights_ ? static_cast<int>(own_weights_->architecture.trained_context)
                      : llama_model_n_ctx_train(model_.get());
}

std::uint64_t LanguageModel::parameters() const {
  return own_weights_ ? own_weights_->parameters : llama_model_n_params(model_.get());
}

}  // namespace driftzip
