// The objects behind the weak dictionaries. The collector finds the first member of each just after
// its header.
#pragma once

#include <ftgc/detail/weak_entries.h>
#include <ftgc/edges.h>
#include <ftgc/make.h>
#include <ftgc/threads.h>

#include <cstddef>
#include <cstdint>
#include <iterator>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

namespace ftgc::detail {

template <class V>
struct HandleTo {
  using Type = Ref<V>;
};
template <Encoding E>
struct HandleTo<TaggedRef<E>> {
  using Type = TaggedRef<E>;
};

// True of an incomplete type. Constructors ask, since a class may name a dictionary of itself.
template <class T>
consteval bool may_be_object() {
  if constexpr (requires { sizeof(T); }) return std::is_base_of_v<Object, T>;
  return true;
}

// Goes through a snapshot, which its copies share.
template <class Pair>
class SnapshotIterator {
 public:
  using iterator_category = std::forward_iterator_tag;
  using difference_type = std::ptrdiff_t;
  using value_type = Pair;
  using reference = const Pair&;
  using pointer = const Pair*;

  SnapshotIterator() noexcept = default;
  explicit SnapshotIterator(std::vector<Pair> pairs)
      : left_(pairs.size()), pairs_(std::make_shared<std::vector<Pair>>(std::move(pairs))) {}

  const Pair& operator*() const noexcept { return (*pairs_)[left_ - 1]; }
  const Pair* operator->() const noexcept { return &**this; }
  SnapshotIterator& operator++() noexcept {
    --left_;
    return *this;
  }
  SnapshotIterator operator++(int) noexcept { return std::exchange(*this, std::next(*this)); }
  bool operator==(const SnapshotIterator& other) const noexcept { return left_ == other.left_; }

 private:
  std::size_t left_ = 0;
  std::shared_ptr<std::vector<Pair>> pairs_;
};

class WeakDict : public Object {
 protected:
  using Found = WeakEntries::Found;
  using Query = WeakEntries::Query;

  explicit WeakDict(bool entries_have_edges) : entries_(entries_have_edges) {}

  template <class Pair, class Convert>
  std::vector<Pair> copy_entries(Convert convert) const {
    struct Copy {
      Convert& convert;
      std::vector<Pair> pairs;
    } copy{convert, {}};
    copy.pairs.reserve(size());
    const auto add = [](void* context, Found& found) {
      Copy& to = *static_cast<Copy*>(context);
      to.pairs.push_back(to.convert(found));
    };
    entries_.for_each(add, &copy);
    return std::move(copy.pairs);
  }

  mutable WeakEntries entries_;

 public:
  // It is tracked, so that a collection can tell whether it is alive.
  using Edges = ftgc::Edges<>;

  [[nodiscard]] std::size_t size() const noexcept {
    implied_safepoint();
    return entries_.size();
  }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  // Other threads may meet it half cleared.
  void clear() noexcept { entries_.clear(LockUse::share); }

 private:
  friend constexpr TypeFlag weak_role(const WeakDict* /*dict*/) noexcept { return kWeakTable; }
};

struct WeakDictEntryBase : Object {
  WeakDictEntryBase(const WeakDict& dict, std::size_t hash) noexcept
      : state(header_of(&dict), hash) {}
  friend constexpr TypeFlag weak_role(const WeakDictEntryBase* /*entry*/) noexcept {
    return kWeakEntry;
  }

  WeakEntry state;
};

// One that holds no reference is a leaf.
template <class Held>
struct WeakDictEntry final : WeakDictEntryBase {
  WeakDictEntry(const WeakDict& dict, std::size_t hash, Held&& its_half)
      : WeakDictEntryBase(dict, hash), held(std::move(its_half)) {}
  static const Held& held_by(Header* entry) noexcept {
    return object_of<WeakDictEntry>(entry)->held;
  }

  Held held;
};

template <class Held>
struct EdgeFor {};
template <class T>
struct EdgeFor<Ref<T>> {
  using Type = Field<T>;
};
template <Encoding E>
struct EdgeFor<TaggedRef<E>> {
  using Type = TaggedField<E>;
};

template <class Held>
concept HeldByEdge = requires { typename EdgeFor<Held>::Type; };

template <HeldByEdge Held>
struct WeakDictEntry<Held> final : WeakDictEntryBase {
  WeakDictEntry(const WeakDict& dict, std::size_t hash, Held&& its_half) noexcept
      : WeakDictEntryBase(dict, hash), held(std::move(its_half)) {}
  static Held held_by(Header* entry) noexcept { return object_of<WeakDictEntry>(entry)->held; }

  typename EdgeFor<Held>::Type held;
  using Edges = ftgc::Edges<&WeakDictEntry::held>;
};

}  // namespace ftgc::detail
