within DDFC;
package Controls "Exciters, stabiliser, governor and phase-locked loop"
end Controls;
