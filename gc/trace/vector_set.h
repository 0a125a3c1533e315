#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <utility>

#include "gc/heap/object_vector.h"
#include "gc/trace/test_set.h"

namespace ftgc::detail {

// Most of a TestSet whose members are in a vector.
template <detail::Marks M>
class ListedMembers {
 public:
  using Marks = M;

  explicit ListedMembers(ObjectVector& members) noexcept : members_(members) {}

  [[nodiscard]] std::size_t size() const noexcept { return members_.size(); }
  [[nodiscard]] std::size_t pieces() const noexcept { return members_.size(); }
  Header* operator[](std::size_t index) const noexcept { return members_[index]; }

  // Each gc_refs is zero from the moment that its object was added.
  [[nodiscard]] std::size_t clear_gc_refs() const noexcept { return size(); }
  static AddressRange addresses_of(std::size_t /*first*/, std::size_t /*end*/) noexcept {
    return {};
  }

  template <class Visit>
  [[gnu::always_inline]] void for_each_run(std::size_t first, std::size_t end, Visit visit) const {
    constexpr std::size_t kRun = 32;
    for (std::span<Header* const> rest(members_.data() + first, end - first); !rest.empty();) {
      const std::span<Header* const> all = rest.first(std::min(kRun, rest.size()));
      rest = rest.subspan(all.size());
      std::array<Header*, kRun> run;
      std::size_t size = 0;
      for (Header* object : all) {
        run[size] = object;
        size += M::space(object) == Space::testing ? 1 : 0;
      }
      const std::span<Header* const> coming = rest.first(std::min(kRun, rest.size()));
      for (const Header* object : coming) M::prefetch_space(object);
      if (size != 0) visit(std::span<Header* const>(run.data(), size), coming);
    }
  }
  template <class Visit>
  void for_each_with_gc_refs(std::size_t first, std::size_t end, Visit visit) const {
    for (std::size_t i = first; i < end; ++i) {
      if (i + kLookAhead < end) M::prefetch_space(members_[i + kLookAhead]);
      if (M::space(members_[i]) == Space::testing) visit(members_[i]);
    }
  }

 protected:
  static constexpr std::size_t kLookAhead = 16;

  ObjectVector& members_;
};

// A TestSet of objects that are named one by one. It lives in the state's `objects`, and begins
// with those that are there already.
template <detail::Marks M>
class VectorSet : public ListedMembers<M> {
 public:
  VectorSet(CollectionState& state, Space survivors) noexcept
      : ListedMembers<M>(state.objects), ledger_(state.self.ledger), survivors_(survivors) {
    for (Header* object : members_) enrol(object);
  }
  ~VectorSet() {
    if (closed_) return;
    for (Header* object : members_) settle(object, survivors_);
  }
  VectorSet(const VectorSet&) = delete;
  VectorSet& operator=(const VectorSet&) = delete;

  // The object is tracked, and not yet a member.
  [[gnu::always_inline]] void add(Header* object) {
    members_.push_back(object);
    enrol(object);
  }

  // The same for a whole list, for which there is room.
  void add_all(ObjectList& list) noexcept
    requires std::same_as<M, ListMarks>
  {
    list.take_all([this](Links& links) {
      const std::uintptr_t next = links.gc_next.load(relaxed);
      members_.push_back(object_at(&links));
      --ledger_.objects[next & Links::kSpaceBits];
      links.gc_next.store((next & kDisplacedLinks) | index_of(Space::testing), relaxed);
      links.gc_prev.store(0, relaxed);
    });
  }

  void close(CollectionState& state) noexcept {
    closed_ = true;
    std::size_t dead = 0;
    for (std::size_t i = 0; i < members_.size(); ++i) {
      if (i + kLookAhead < members_.size()) M::prefetch_space(members_[i + kLookAhead]);
      if (M::space(members_[i]) == Space::testing) {
        settle(members_[i], Space::condemned);
        std::swap(members_[i], members_[dead++]);
      } else {
        settle(members_[i], survivors_);
      }
    }
    state.dead = dead;
  }

 private:
  using ListedMembers<M>::kLookAhead;
  using ListedMembers<M>::members_;

  [[gnu::always_inline]] void enrol(Header* object) noexcept {
    --ledger_.objects[index_of(M::remove(object))];
    M::label(object, Space::testing);
    M::gc_refs(object).store(0, relaxed);
  }
  [[gnu::always_inline]] void settle(Header* object, Space space) noexcept {
    M::insert(object, space);
    ++ledger_.objects[index_of(space)];
  }

  Ledger& ledger_;
  Space survivors_;
  bool closed_ = false;
};

}  // namespace ftgc::detail
