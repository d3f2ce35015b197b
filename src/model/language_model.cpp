#include "model/language_model.hpp"

#include <llama.h>

#include <algorithm>

#include "driftzip/error.hpp"
#include "model/backend.hpp"
#include "text/utf8.hpp"

namespace driftzip {
namespace {

llama_model* load(const std::filesystem::path& file, const Setup& setup) {
  start_backends(setup.cpu);
  if (setup.gpu_layers != 0 && !has_gpu()) {
    throw Error(ErrorCode::kEngine,
                "no GPU back end is loaded; leave out --gpu-layers (and --cpu), or build "
                "driftzip with one");
  }
  llama_model_params params = llama_model_default_params();
  params.n_gpu_layers = setup.gpu_layers;
  take_engine_errors();
  llama_model* const model = llama_model_load_from_file(file.c_str(), params);
  if (model == nullptr) {
    throw Error(ErrorCode::kEngine, "cannot load the model " + printable(file.string()) + " (" +
                                        take_engine_errors() +
                                        "); give a whole GGUF file, or delete it if it is cached");
  }
  return model;
}

std::vector<std::string> pieces_of(const llama_model* model) {
  const llama_vocab* const vocab = llama_model_get_vocab(model);
  const auto size = static_cast<std::size_t>(llama_vocab_n_tokens(vocab));
  if (!llama_model_has_decoder(model) || llama_model_has_encoder(model) || size < 2 ||
      size > kMaxVocabulary || llama_vocab_type(vocab) == LLAMA_VOCAB_TYPE_NONE) {
    throw Error(
        ErrorCode::kEngine,
        "the model does not predict the next token of a text; give a causal language model");
  }
  std::vector<std::string> pieces(size);
  for (llama_token token = 0; token < static_cast<llama_token>(size); ++token) {
    std::string& piece = pieces[token];
    piece.resize(-llama_token_to_piece(vocab, token, nullptr, 0, 0, false));
    llama_token_to_piece(vocab, token, piece.data(), static_cast<int>(piece.size()), 0, false);
  }
  return pieces;
}

}  // namespace

LanguageModel::LanguageModel(const std::filesystem::path& file, const Setup& setup)
    : model_(load(file, setup), llama_model_free), vocabulary_(pieces_of(model_.get())) {}

std::vector<Token> LanguageModel::tokenize(std::string_view text) const {
  const llama_vocab* const vocab = llama_model_get_vocab(model_.get());
  return vocabulary_.tokenize(text, [&](std::string_view chunk) -> std::vector<Token> {
    std::vector<llama_token> tokens(chunk.size() + 8);
    try {
      const int count =
          llama_tokenize(vocab, chunk.data(), static_cast<int>(chunk.size()), tokens.data(),
                         static_cast<int>(tokens.size()), false, false);
      return {tokens.begin(), tokens.begin() + std::max(count, 0)};
    } catch (const std::exception&) {
      return {};  // The caller sees that these do not spell the chunk, and falls back.
    }
  });
}

Token LanguageModel::start_token() const {
  const llama_vocab* const vocab = llama_model_get_vocab(model_.get());
  for (const llama_token token : {llama_vocab_bos(vocab), llama_vocab_eos(vocab)}) {
    if (token >= 0 && static_cast<std::size_t>(token) < vocabulary_.size()) return token;
  }
  return 0;
}

bool LanguageModel::can_rewind() const {
  return !llama_model_is_recurrent(model_.get()) && !llama_model_is_hybrid(model_.get());
}

int LanguageModel::trained_context() const { return llama_model_n_ctx_train(model_.get()); }

std::uint64_t LanguageModel::parameters() const { return llama_model_n_params(model_.get()); }

std::uint64_t LanguageModel::cache_values_per_token() const {
  const llama_model* const model = model_.get();
  const std::uint64_t head = llama_model_n_embd(model) / std::max(1, llama_model_n_head(model));
  return 2 * head * std::max(1, llama_model_n_head_kv(model)) * llama_model_n_layer(model);
}

}  // namespace driftzip
