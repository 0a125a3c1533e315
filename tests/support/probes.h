// Objects and checks that tell a test what the runtime did.
#pragma once

#include <ftgc/ftgc.h>
#include <gtest/gtest.h>

#include <array>
#include <chrono>
#include <cstddef>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tests/support/every_mode.h"
#include "tests/support/nodes.h"

namespace ftgc::test {

// For tests whose threads take many turns with the single lock.
inline Options quick_turns() {
  return {.automatic = false, .switch_interval = std::chrono::microseconds(50)};
}

// A node that calls back from its destructor.
struct Dying : Node {
  explicit Dying(std::function<void()> run) : action(std::move(run)) {}
  ~Dying() { action(); }
  std::function<void()> action;
};

// The same, with no edges.
struct DyingLeaf : Leaf {
  explicit DyingLeaf(std::function<void()> run) : action(std::move(run)) {}
  ~DyingLeaf() { action(); }
  std::function<void()> action;
};

// A node of any size. Its bytes are never written, so a large one costs little.
struct Blob : Node {};

template <std::size_t PieceBytes>
struct BlobOf : Blob {
  struct Piece {
    Piece() {}  // NOLINT(modernize-use-equals-default): the default would zero it
    std::array<char, PieceBytes> bytes;
  };
  explicit BlobOf(TailSpace<Piece> space) : pieces(std::move(space)) {}
  static Ref<Blob> make(std::size_t bytes) {
    return make_with_tail<BlobOf, Piece>(bytes / PieceBytes);
  }
  Tail<Piece> pieces;
};

// Without optimisation each piece costs several calls, so they are large where the size allows.
inline Ref<Blob> make_blob(std::size_t bytes) {
  constexpr std::size_t kKiB = 1024;
  return bytes % kKiB == 0 ? BlobOf<kKiB>::make(bytes) : BlobOf<1>::make(bytes);
}

// Makes `node` a cycle of one.
template <class T>
Ref<T> looped(Ref<T> node) {
  node->other = node;
  return node;
}

inline void drop_rings(int count, std::size_t size = 2) {
  for (int i = 0; i < count; ++i) make_ring(size);
}

// Puts `count` new nodes in front of `head`, through `left`.
inline Ref<Node> make_chain(std::size_t count, Ref<Node> head = nullptr) {
  for (std::size_t i = 0; i < count; ++i) {
    Ref<Node> node = make<Node>();
    node->left = std::move(head);
    head = std::move(node);
  }
  return head;
}

// How many nodes `left` leads through before it ends or comes back to `first`.
inline std::size_t length_of(const Ref<Node>& first) {
  std::size_t length = 0;
  for (const Node* node = first.get(); node != nullptr;) {
    ++length;
    node = node->left == first ? nullptr : node->left.get();
  }
  return length;
}

inline testing::AssertionResult mentions(std::string_view text, std::string_view word) {
  if (text.find(word) != std::string_view::npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << '"' << text << "\" does not mention \"" << word << '"';
}

// The message of the Error that `misuse` throws.
inline std::string error_from(const std::function<void()>& misuse) {
  try {
    misuse();
  } catch (const Error& error) {
    return error.what();
  }
  return "no error";
}

// The messages, which must all be of one kind, a line each.
inline std::string text_of(const std::vector<Diagnostic>& diagnostics, Diagnostic::Kind kind) {
  std::string text;
  for (const Diagnostic& diagnostic : diagnostics) {
    EXPECT_EQ(diagnostic.kind, kind) << diagnostic.message;
    text += diagnostic.message + '\n';
  }
  return text;
}

inline testing::AssertionResult is_sound(const Runtime& runtime) {
  const std::vector<std::string> faults = runtime.verify_heap();
  if (faults.empty()) return testing::AssertionSuccess();
  return testing::AssertionFailure() << faults.size() << " faults, the first: " << faults.front();
}

// Whether the heap is sound, and one collection leaves no Counted object alive.
inline testing::AssertionResult collects_everything(Runtime& runtime) {
  if (testing::AssertionResult sound = is_sound(runtime); !sound) return sound;
  runtime.collect();
  if (Counted::alive() == 0) return testing::AssertionSuccess();
  return testing::AssertionFailure() << Counted::alive() << " objects are still alive";
}

inline void step_through_a_pass(Runtime& runtime) {
  while (runtime.collect_step().status == CollectResult::Status::more) {
  }
}

}  // namespace ftgc::test
