#include "alloc/host_malloc.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <span>
#include <utility>

#include "alloc/arena.h"

namespace ftgc::detail {
namespace {

constexpr std::size_t kPieceBytes = std::size_t{120} << 10U;  // a larger one may be mapped anew
constexpr std::size_t kMostPieces = 512;                      // about all that an arena keeps

__attribute__((tls_model("initial-exec"))) __thread std::size_t pieces_left_behind = 0;

// It takes the pages from malloc first, so that they are certainly unused.
[[gnu::noinline]] void discard_pieces(std::size_t count) noexcept {
  const auto page = static_cast<std::uintptr_t>(getpagesize());
  std::array<void*, kMostPieces> storage{};
  const std::span pieces(storage.data(), count);
  for (void*& piece : pieces) {
    piece = std::malloc(kPieceBytes);
    if (piece == nullptr) break;
    const auto start = reinterpret_cast<std::uintptr_t>(piece);
    const std::uintptr_t first = (start + page - 1) & ~(page - 1);
    madvise(reinterpret_cast<void*>(first), (start + kPieceBytes - first) & ~(page - 1),
            MADV_DONTNEED);
  }
  for (void* piece : pieces) std::free(piece);
}

}  // namespace

void tidy_malloc() noexcept {
  constexpr std::size_t kPastTheThreadCache = 2048;
  void* volatile block = std::malloc(kPastTheThreadCache);
  std::free(block);
}

void note_collection_of(std::size_t objects) noexcept {
  // A list of them all, and those that it outgrew.
  const std::size_t pieces = std::min(3 * objects * sizeof(void*) / kPieceBytes, kMostPieces);
  if (pieces >= 8) pieces_left_behind = std::max(pieces_left_behind, pieces);
}

void discard_what_collections_left_in_malloc() noexcept {
  if (pieces_left_behind == 0) return;
  const std::size_t count = std::exchange(pieces_left_behind, 0);
  // The first thread's arena is trimmed in the usual ways, and a sanitizer's malloc has none.
  if (gettid() != getpid() && !arena.sanitized) discard_pieces(count);
}

}  // namespace ftgc::detail
