within DDFC.Standard;
model PSS2A "IEEE type 2A stabiliser: type 2B with no limits on its inputs and no third lead"
  extends PSS2B(final t10=0, final t11=0, final vs1Max=1e6, final vs1Min=-1e6, final vs2Max=1e6, final vs2Min=-1e6);
end PSS2A;
