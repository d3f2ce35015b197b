// llama.cpp shows each node of a graph to a callback before it runs any. Where a node is a product
// or an attention that one of our kernels can take, the callback rewrites it in place into a custom
// node with the same inputs and output. All other nodes stay as they are.
#include "engine/kernels/own_kernels.hpp"

#include <ggml-backend.h>
#include <ggml-cpp.h>

#include <algorithm>
#include <array>
#include <bit>

#include "engine/kernels/batch_attention.hpp"
#include "engine/kernels/step_attention.hpp"
#include "engine/kernels/step_product.hpp"

namespace driftzip {
namespace {

void replace(ggml_tensor* node, ggml_custom_op_t kernel, void* data) {
  // The layout of a custom node's parameters is private, so have ggml make one and copy them.
  const ggml_context_ptr scratch(ggml_init({ggml_tensor_overhead(), nullptr, true}));
  const ggml_tensor* const custom = ggml_custom_4d(scratch.get(), GGML_TYPE_F32, 1, 1, 1, 1,
                                                   nullptr, 0, kernel, GGML_N_TASKS_MAX, data);
  node->op = custom->op;
  std::ranges::copy(custom->op_params, std::begin(node->op_params));
}

/// Whether this is a flash-attention node with no feature that the kernels lack.
bool is_plain_attention(const ggml_tensor* node) {
  if (node->op != GGML_OP_FLASH_ATTN_EXT) return false;
  const auto& [queries, keys, values, mask, sinks] =
      std::array{node->src[0], node->src[1], node->src[2], node->src[3], node->src[4]};
  // The parameters are the scale, then ALiBi's slope and a cap on the logits.
  return node->op_params[1] == 0 && node->op_params[2] == 0 && sinks == nullptr &&
         mask != nullptr && mask->type == GGML_TYPE_F16 && mask->ne[2] == 1 &&
         queries->type == GGML_TYPE_F32 && keys->type == GGML_TYPE_F16 &&
         values->type == GGML_TYPE_F16 && ggml_are_same_shape(keys, values) &&
         keys->ne[0] % 16 == 0 && keys->ne[1] % kAttentionCells == 0 &&
         keys->ne[3] == queries->ne[3] && mask->ne[3] == queries->ne[3];
}

void run_attention(ggml_tensor* node, int thread, int threads, void* scale_bits) {
  constexpr std::int64_t kMostInAStep = 4;
  const auto bits = static_cast<std::uint32_t>(std::bit_cast<std::uintptr_t>(scale_bits));
  const auto attend = node->src[0]->ne[1] <= kMostInAStep ? attend_step : attend_batch;
  attend(node, std::bit_cast<float>(bits), thread, threads);
}

Product product_of(const ggml_tensor* node) {
  return {.weights = static_cast<const std::uint16_t*>(node->src[0]->data),
          .inputs = static_cast<const float*>(node->src[1]->data),
          .outputs = static_cast<float*>(node->data),
          .rows = static_cast<std::size_t>(node->ne[0]),
          .tokens = static_cast<std::size_t>(ggml_nrows(node)),
          .width = static_cast<std::size_t>(node->src[0]->ne[0])};
}

bool is_plain_product(const ggml_tensor* node) {
  if (node->op != GGML_OP_MUL_MAT) return false;
  const ggml_tensor* const weights = node->src[0];
  const ggml_tensor* const inputs = node->src[1];
  // Weights with `extra` were repacked for another kernel. The second parameter hints at one too.
  return weights->type == GGML_TYPE_F16 && weights->op == GGML_OP_NONE &&
         weights->extra == nullptr && weights->buffer != nullptr &&
         ggml_backend_buffer_is_host(weights->buffer) && node->op_params[1] == 0 &&
         ggml_is_matrix(weights) && ggml_is_contiguous(weights) && inputs->type == GGML_TYPE_F32 &&
         ggml_is_contiguous(inputs) && node->type == GGML_TYPE_F32 && ggml_is_contiguous(node);
}

void run_batch_product(ggml_tensor* node, int /*thread*/, int threads, void* products) {
  static_cast<BatchProduct*>(products)->run(product_of(node), threads);
}

void run_step_product(ggml_tensor* node, int thread, int threads, void* /*unused*/) {
  multiply_step(product_of(node), thread, threads);
}

}  // namespace

// The engine asks about each node before it runs any. "No" means that it need not pause there.
bool OwnKernels::substitute(ggml_tensor* node, bool asking, void* self) {
  if (!asking) return true;
  OwnKernels& kernels = *static_cast<OwnKernels*>(self);
  if (is_plain_attention(node)) {
    const auto scale_bits = std::uintptr_t{static_cast<std::uint32_t>(node->op_params[0])};
    replace(node, run_attention, std::bit_cast<void*>(scale_bits));
  } else if (is_plain_product(node) && BatchProduct::suits(product_of(node))) {
    kernels.products.reserve(product_of(node));
    replace(node, run_batch_product, &kernels.products);
  } else if (is_plain_product(node) && suits_a_step(product_of(node))) {
    replace(node, run_step_product, nullptr);
  }
  return false;
}

}  // namespace driftzip
