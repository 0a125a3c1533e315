// The roll: every Edges list that this translation unit has named so far. C++ cannot list a class's
// bases, so the roll is how a type finds the lists that its own Edges hides.
//
// A line of the roll is a friend function that is declared by one class and defined by another. It
// is only ever asked for its return type, so none reaches an object file.
#pragma once

#include <cstddef>
#include <type_traits>

namespace ftgc::detail {

template <class Pointer>
struct MemberOf {
  static_assert(std::is_member_object_pointer_v<Pointer>,
                "ftgc: Edges takes pointers to data members, such as &Node::left");
};
template <class M, class C>
struct MemberOf<M C::*> {
  using Member = std::remove_cv_t<M>;
  using Class = C;
};
template <auto Pointer>
using MemberType = typename MemberOf<decltype(Pointer)>::Member;
// The class that declares the member, through whichever class it was named.
template <auto Pointer>
using MemberClass = typename MemberOf<decltype(Pointer)>::Class;

template <auto... Members>
struct MemberSet {};

// One list, and for each line up to this one the class of its first member.
template <class Members, class... Classes>
struct RollEntry {
  using Listed = Members;
  template <class Next, class Class>
  using FollowedBy = RollEntry<Next, Classes..., Class>;
};

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wredundant-decls"
#if !defined(__clang__)
#pragma GCC diagnostic ignored "-Wnon-template-friend"
#endif
template <std::size_t Number>
struct RollLine {
  friend auto read_roll(RollLine);
};
template <std::size_t Number, class Entry>
struct WrittenRollLine {
  friend auto read_roll(RollLine<Number> /*line*/) { return static_cast<Entry*>(nullptr); }
};
#pragma GCC diagnostic pop

// Lines are numbered from 1, and this one is there to be followed.
static_assert(sizeof(WrittenRollLine<0, RollEntry<MemberSet<>>>) != 0);

template <std::size_t Number>
using RollEntryAt = std::remove_pointer_t<decltype(read_roll(RollLine<Number>()))>;

// The number of the last line, which is at least `Known`. The step grows fast, and then halves.
// Compilers remember the answer for each set of arguments, so each question has its own `Asker`.
template <class Asker, std::size_t Known = 0, std::size_t Step = 64, bool IsRising = true>
struct LastRollLine {
  static constexpr bool kIsFurther = requires(RollLine<Known + Step> line) { read_roll(line); };
  static constexpr bool kRises = IsRising && kIsFurther;
  using Line = typename LastRollLine<Asker, kIsFurther ? Known + Step : Known,
                                     kRises ? 4 * Step : Step / 2, kRises>::Line;
};
template <class Asker, std::size_t Known>
struct LastRollLine<Asker, Known, 0, false> {
  using Line = RollLine<Known>;
};

template <std::size_t Last, auto First, auto... Rest>
auto write_after(RollLine<Last>, MemberSet<First, Rest...>)
    -> WrittenRollLine<Last + 1, typename RollEntryAt<Last>::template FollowedBy<
                                     MemberSet<First, Rest...>, MemberClass<First>>>;

// The members' class is usually still being defined. A list with a mistake is left for EdgeList to
// refuse.
template <class Members>
struct Enrolment : std::true_type {};
template <auto... Members>
  requires(sizeof...(Members) != 0 && (std::is_member_object_pointer_v<decltype(Members)> && ...))
struct Enrolment<MemberSet<Members...>>
    : std::bool_constant<sizeof(detail::write_after(
                             typename LastRollLine<MemberSet<Members...>>::Line(),
                             MemberSet<Members...>())) != 0> {};

// Always true. To ask puts the list on the roll.
template <auto... Members>
concept Enrolled = Enrolment<MemberSet<Members...>>::value;

}  // namespace ftgc::detail
